"""What `rm-gym train` reaches with its defaults, how long it takes, and the env's share of that.

Run `python benchmarks/training.py`. It trains each algorithm on reiman-wang, and PPO with five
seeds. The env's share is measured by timing every call that the algorithm makes to the env.
"""

import tempfile
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import rm_gym
from rm_gym.agents import NetworkRMVecEnv
from rm_gym.support.sheets import Sheet, with_halfwidth

PROBLEM = "reiman-wang"
EVALUATION_EPISODES = 20_000
SEEDS_BY_ALGORITHM = {"ppo": 5, "maskable-ppo": 1, "a2c": 1, "dqn": 1}
TIMED_METHODS = ("step", "env_method")  # Maskable PPO gets its masks through `env_method`.


def timed(method: Callable[..., object], durations: list[float]) -> Callable[..., object]:
    """Wrap a method, so that each call appends its seconds to `durations`."""

    def call(*arguments: object, **keywords: object) -> object:
        start = time.perf_counter()
        answer = method(*arguments, **keywords)
        durations.append(time.perf_counter() - start)
        return answer

    return call


def regret_cell(agent: rm_gym.TrainedAgent) -> str:
    """Evaluate an agent, and format its mean regret with the half-width."""
    result = rm_gym.evaluate(PROBLEM, {"agent": agent}, EVALUATION_EPISODES)
    (summary,) = result.summary()["policies"]
    return with_halfwidth(summary["regret"], summary["regret_halfwidth"])


def training_row(algorithm: Any, seed: int) -> list[str]:
    """Train one agent, and return its row of the table."""
    env_durations: list[float] = []
    methods: dict[str, Any] = {
        name: timed(getattr(NetworkRMVecEnv, name), env_durations) for name in TIMED_METHODS
    }
    with tempfile.TemporaryDirectory() as folder, mock.patch.multiple(NetworkRMVecEnv, **methods):
        start = time.perf_counter()
        training = rm_gym.train(PROBLEM, folder, algorithm=algorithm, seed=seed)
        seconds = time.perf_counter() - start
    million_steps = training.history[-1].steps / 1e6
    share_in_env = sum(env_durations) / seconds
    return [
        algorithm,
        str(seed),
        f"{million_steps:.0f}",
        regret_cell(training.agent),
        f"{seconds:.0f}",
        f"{share_in_env:.1%}",
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rm_gym.train(PROBLEM, folder, steps=1)  # This compiles the kernels, if need be.
    rows = [
        training_row(algorithm, seed)
        for algorithm, seeds in SEEDS_BY_ALGORITHM.items()
        for seed in range(seeds)
    ]
    headers = ["algorithm", "seed", "million steps", "regret (95%)", "seconds", "share in the env"]
    print(Sheet(headers, rows).markdown())


if __name__ == "__main__":
    main()
