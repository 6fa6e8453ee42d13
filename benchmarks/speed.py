"""rm-gym's speed beside familiar yardsticks, as ratios from one run: `make bench`.

The two sides of a pair take turns, and each keeps its best round.
"""

import copy
import math
import os
import time
from collections import deque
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
PAPER = rm_gym.load_problem("reiman-wang")
SERVERS = rm_gym.load_problem("servers")
LARGE = rm_gym.generators.random_network(200, 1000, 20_000)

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


def vector_stepping(name: str, rounds: int = 600, **options: Any) -> Work:
    envs = gymnasium.make_vec(name, 1024, vectorization_mode="vector_entry_point", **options)
    # A few batches in turn: a policy's fresh actions are in the processor's cache too.
    actions = list(np.random.default_rng(0).integers(0, 2, (10, 1024))) * rounds

    def work() -> float:
        envs.reset(seed=0)
        for batch in actions:
            envs.step(batch)
        return 1024 * len(actions)

    return work


def evaluating(problem: rm_gym.Problem, policy: object, episodes: int, workers: int = 1) -> Work:
    def work() -> float:
        rm_gym.evaluate(problem, [policy], episodes, workers=workers)
        return episodes * float(problem.rates.sum())

    return work


def drawing() -> Work:
    rng, out = np.random.default_rng(0), np.empty(100_000)

    def work() -> float:
        for _ in range(100):
            rng.standard_exponential(out=out)
            rng.random(out=out)
        return 100 * len(out)

    return work


def highs_resolving(problem: rm_gym.Problem, requests: int) -> Work:
    """The first LPs that `bayes` meets in an episode, each from the last one's basis."""
    env = rm_gym.NetworkRMEnv(problem)
    agent, (observation, info), states = rm_gym.as_agent("bayes", env), env.reset(seed=0), []
    for _ in range(requests):
        states.append((env.problem.expected_after(info["time"]), info["remaining"].tolist()))
        observation, *_, info = env.step(agent.act(observation, info))
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    columns, zeros = np.arange(problem.num_classes, dtype=np.int32), np.zeros(problem.num_classes)
    solver.addVars(len(columns), zeros, problem.rates)
    solver.changeColsCost(len(columns), columns, -problem.prices)
    for row in problem.usage:
        used = columns[row > 0]
        solver.addRow(-math.inf, 0.0, len(used), used, row[used])
    earlier = [None] * problem.num_resources

    def work() -> float:
        for demand, remaining in states:
            solver.changeColsBounds(len(columns), columns, zeros, demand)
            for resource, left in enumerate(remaining):
                if left != earlier[resource]:
                    solver.changeRowBounds(resource, -math.inf, left)
            earlier[:] = remaining
            solver.run()
        return len(states)

    return work


@rm_gym.rule
def patient(now: rm_gym.Situation, share: float = 0.5) -> bool:
    return now.solve().share >= share


def branching(problem: str, keeps: bool) -> Work:
    env = rm_gym.NetworkRMEnv(problem)
    env.reset(seed=0)
    for _ in range(100):
        env.step(1)

    def work() -> float:
        source = copy.deepcopy(env) if keeps else env
        deque(map(source.branch, range(500)), maxlen=None if keeps else 0)
        return 500

    return work


def row(ours: str, theirs: str, times: tuple[float, float]) -> list[str]:
    ratio = times[1] / times[0]
    verdict = f"{ratio:.1f} times as fast" if ratio >= 1 else f"{1 / ratio:.1f} times as slow"
    return [ours, theirs, *(f"{one:,.1f}" for one in times), verdict]


def main() -> None:
    paper, warm = PAPER.scaled(64), "a warm highspy re-solve"
    pairs = {
        ("step", "CartPole-v1"): (
            stepping(gymnasium.make(ENV)),
            stepping(gymnasium.make("CartPole-v1")),
        ),
        ("make_vec, 1,024 envs", "CartPole's native vector env"): (
            vector_stepping(ENV),
            vector_stepping("CartPole-v1"),
        ),
        ("make_vec on busy-hotel", "CartPole's native vector env"): (
            vector_stepping(ENV, 200, problem="busy-hotel"),
            vector_stepping("CartPole-v1", 200),
        ),
        ("t2 at k = 64, per request", "NumPy's exponential and uniform draws"): (
            evaluating(paper, "t2", 1000),
            drawing(),
        ),
        ("bayes at k = 64, per request", warm): (
            evaluating(paper, "bayes", 200),
            highs_resolving(paper, 5000),
        ),
        ("bayes on 200 resources and 1,000 classes", warm): (
            evaluating(LARGE, "bayes", 3),
            highs_resolving(LARGE, 1000),
        ),
        ("general, per request", warm): (
            evaluating(PAPER, "general", 1000),
            highs_resolving(paper, 5000),
        ),
        ("make_vec on servers", "CartPole's native vector env"): (
            vector_stepping(ENV, 200, problem="servers"),
            vector_stepping("CartPole-v1", 200),
        ),
        ("mean-field on servers at k = 10, per request", "at k = 1"): (
            evaluating(SERVERS.scaled(10), "mean-field", 500),
            evaluating(SERVERS, "mean-field", 5000),
        ),
        ("a branch that is kept", "a step"): (
            branching("reiman-wang", True),
            stepping(gymnasium.make(ENV)),
        ),
    }
    for name in ("reiman-wang", "busy-hotel"):
        problem, steps = rm_gym.load_problem(name), stepping(gymnasium.make(ENV, problem=name))
        count = round(3e5 / problem.rates.sum())
        pairs[f"a branch of {name}", "a step"] = branching(name, False), steps
        for ours, theirs in ((patient, "bayes"), ("general", "general-v1")):
            label = f"{ours if isinstance(ours, str) else 'a one-line rule'} on {name}"
            pairs[label, theirs] = (
                evaluating(problem, ours, count),
                evaluating(problem, theirs, count),
            )
    with one_core():
        rows = [row(*names, race(*works)) for names, works in pairs.items()]
    cores = race(evaluating(paper, "t2", 2000, workers=2), evaluating(paper, "t2", 2000))
    rows.append(row("evaluate on two cores", "one core", cores))
    print(
        Sheet(
            ["ours", "beside", "ours, ns", "theirs, ns", "ratio"], rows, text_columns=2
        ).markdown()
    )


if __name__ == "__main__":
    main()
