"""What `rm-gym train` reaches with its defaults, how long it takes, and the env's share of that."""

import tempfile
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import rm_gym
from rm_gym.agents import NetworkRMVecEnv
from rm_gym.support.sheets import Sheet, with_error

EPISODES = 20_000
RUNS = [*(("ppo", seed) for seed in range(5)), ("maskable-ppo", 0), ("a2c", 0), ("dqn", 0)]


def timed(method: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        start = time.perf_counter()
        answer = method(*arguments, **keywords)
        seconds.append(time.perf_counter() - start)
        return answer

    return call


def regret(policy: object) -> str:
    (summary,) = rm_gym.evaluate("reiman-wang", {"agent": policy}, EPISODES).summary()["policies"]
    return with_error(summary["regret"], summary["regret_halfwidth"])


def run(algorithm: str, seed: int) -> list[str]:
    in_env: list[float] = []
    methods: dict[str, Any] = {
        name: timed(getattr(NetworkRMVecEnv, name), in_env) for name in ("step", "env_method")
    }
    with tempfile.TemporaryDirectory() as folder, mock.patch.multiple(NetworkRMVecEnv, **methods):
        start = time.perf_counter()
        training = rm_gym.train("reiman-wang", folder, algorithm=algorithm, seed=seed)
        seconds = time.perf_counter() - start
    steps, share = training.history[-1].steps / 1e6, sum(in_env) / seconds
    cells = [f"{steps:.0f}", regret(training.agent), f"{seconds:.0f}", f"{share:.1%}"]
    return [algorithm, str(seed), *cells]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rm_gym.train("reiman-wang", folder, steps=1)  # Compiles the kernels, if need be.
    rows = [run(algorithm, seed) for algorithm, seed in RUNS]
    headers = ["algorithm", "seed", "million steps", "regret (95%)", "seconds", "share in the env"]
    print(Sheet(headers, rows).markdown())


if __name__ == "__main__":
    main()
