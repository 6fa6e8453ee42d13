"""rm-gym's speed beside familiar yardsticks, as ratios from one run: `make bench`.

The two sides of a pair take turns, and each keeps its best round.
"""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium
import highspy
import numpy as np

import rm_gym
from rm_gym.support.sheets import Sheet

ENV = "rm_gym/NetworkRM-v0"
ROUNDS = 7
PROBLEM = rm_gym.load_problem("reiman-wang")

Work = Callable[[], float]  # Does some work, and returns how many units of it.


def race(ours: Work, theirs: Work) -> tuple[float, float]:
    """Nanoseconds per unit, for each side."""
    best = [math.inf, math.inf]
    for _ in range(ROUNDS + 1):  # The first round loads the kernels.
        for side, work in enumerate((ours, theirs)):
            start = time.perf_counter_ns()
            units = work()
            best[side] = min(best[side], (time.perf_counter_ns() - start) / units)
    return best[0], best[1]


@contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def stepping(env: gymnasium.Env[Any, Any]) -> Work:
    actions = np.random.default_rng(0).integers(0, 2, 30_000).tolist()

    def work() -> float:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return work


def vector_stepping(name: str) -> Work:
    envs = gymnasium.make_vec(name, 1024, vectorization_mode="vector_entry_point")
    # A few batches in turn: a policy's fresh actions are in the processor's cache too.
    actions = list(np.random.default_rng(0).integers(0, 2, (10, 1024))) * 600

    def work() -> float:
        envs.reset(seed=0)
        for batch in actions:
            envs.step(batch)
        return 1024 * len(actions)

    return work


def evaluating(policy: str, episodes: int, workers: int = 1) -> Work:
    def work() -> float:
        rm_gym.evaluate(PROBLEM, [policy], episodes, scale=64, workers=workers)
        return episodes * 64 * float(PROBLEM.rates.sum())

    return work


def drawing() -> Work:
    rng, out = np.random.default_rng(0), np.empty(100_000)

    def work() -> float:
        for _ in range(100):
            rng.standard_exponential(out=out)
            rng.random(out=out)
        return 100 * len(out)

    return work


def highs_resolving() -> Work:
    """The LPs that `bayes` meets in an episode at scale 64, each from the last one's basis."""
    env = rm_gym.NetworkRMEnv(PROBLEM, 64)
    agent, (observation, info), states = rm_gym.as_agent("bayes", env), env.reset(seed=0), []
    for _ in range(5000):
        states.append((env.problem.expected_after(info["time"]), info["remaining"].tolist()))
        observation, *_, info = env.step(agent.act(observation, info))
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    columns, zeros = np.arange(PROBLEM.num_classes, dtype=np.int32), np.zeros(PROBLEM.num_classes)
    solver.addVars(len(columns), zeros, PROBLEM.rates)
    solver.changeColsCost(len(columns), columns, -PROBLEM.prices)
    for row in PROBLEM.usage:
        solver.addRow(-math.inf, 0.0, len(columns), columns, row)

    def work() -> float:
        for demand, remaining in states:
            solver.changeColsBounds(len(columns), columns, zeros, demand)
            for resource, left in enumerate(remaining):
                solver.changeRowBounds(resource, -math.inf, left)
            solver.run()
        return len(states)

    return work


def row(ours: str, theirs: str, times: tuple[float, float], target: float) -> list[str]:
    """A target below 1 is the most that ours may be slower."""
    ratio = times[1] / times[0]
    reached, wanted = f"{ratio:.1f}x faster", f"{target:g}x"
    if target < 1:
        reached, wanted = f"{1 / ratio:.1f}x the time", f"{1 / target:g}x"
    verdict = "met" if ratio >= target else "MISSED"
    return [ours, theirs, *(f"{one:,.1f}" for one in times), reached, f"{wanted}, {verdict}"]


def main() -> None:
    with one_core():
        single = race(stepping(gymnasium.make(ENV)), stepping(gymnasium.make("CartPole-v1")))
        vector = race(vector_stepping(ENV), vector_stepping("CartPole-v1"))
        t2 = race(evaluating("t2", 1000), drawing())
        bayes = race(evaluating("bayes", 200), highs_resolving())
    cores = race(evaluating("t2", 2000, workers=2), evaluating("t2", 2000))
    rows = [
        row("step", "CartPole-v1", single, 2),
        row("1,024 envs", "CartPole's", vector, 3),
        row("t2", "NumPy draws", t2, 1 / 6),
        row("bayes", "highspy", bayes, 150),
        row("two cores", "one core", cores, 1.7),
    ]
    headers = ["ours", "beside", "ours, ns", "theirs, ns", "ratio", "target"]
    print(Sheet(headers, rows, text_columns=2).text())


if __name__ == "__main__":
    main()
