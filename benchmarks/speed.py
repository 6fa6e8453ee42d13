"""rm-gym's speed beside familiar yardsticks, as ratios from one run: `make bench`.

Each row of the table is a race between two workloads, ours and a yardstick. A workload is a
function that does some work and returns how many units it did, such as steps or requests. The two
take turns, and each keeps its best round, so a machine whose speed drifts still gives a fair ratio.
"""

import copy
import itertools
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import gymnasium
import numpy as np

import rm_gym
from rm_gym.support.arrays import Floats
from rm_gym.support.sheets import Sheet

ENV = "rm_gym/NetworkRM-v0"
ROUNDS = 7
VECTOR_ENVS = 1024
BRANCHES = 500  # in a round
REQUESTS_PER_ROUND = 3e5  # where two policies race

Workload = Callable[[], float]


class SpeedRace(NamedTuple):
    """Two workloads to set side by side, with their labels in the table."""

    our_label: str
    ours: Workload
    their_label: str
    theirs: Workload


def race(ours: Workload, theirs: Workload) -> tuple[float, float]:
    """Return each workload's best time, in nanoseconds for a unit of its work."""
    our_best = math.inf
    their_best = math.inf
    for _ in range(ROUNDS + 1):  # The first round loads the kernels.
        our_best = min(our_best, nanoseconds_per_unit(ours))
        their_best = min(their_best, nanoseconds_per_unit(theirs))
    return our_best, their_best


def nanoseconds_per_unit(workload: Workload) -> float:
    start = time.perf_counter_ns()
    units = workload()
    return (time.perf_counter_ns() - start) / units


@contextmanager
def one_core() -> Iterator[None]:
    """Keep this process on one core during the block, if the system allows that."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def stepping(env: gymnasium.Env[Any, Any]) -> Workload:
    """Return a workload that steps an env with random actions. Its unit is a step."""
    actions = np.random.default_rng(0).integers(0, 2, 30_000).tolist()

    def work() -> float:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return work


def vector_stepping(env_id: str, repeats: int = 600, **options: Any) -> Workload:
    """Return a workload that steps a vector env. Its unit is a step of one of the envs."""
    envs = gymnasium.make_vec(
        env_id, VECTOR_ENVS, vectorization_mode="vector_entry_point", **options
    )
    # A few batches are repeated, since a policy's fresh actions are in the processor's cache too.
    batches = list(np.random.default_rng(0).integers(0, 2, (10, VECTOR_ENVS))) * repeats

    def work() -> float:
        envs.reset(seed=0)
        for batch in batches:
            envs.step(batch)
        return VECTOR_ENVS * len(batches)

    return work


def evaluating(
    problem: rm_gym.Problem, policy: rm_gym.PolicyLike, episodes: int, workers: int = 1
) -> Workload:
    """Return a workload that evaluates a policy. Its unit is an expected request."""

    def work() -> float:
        rm_gym.evaluate(problem, [policy], episodes, workers=workers)
        return episodes * float(problem.rates.sum())

    return work


def drawing_random_numbers() -> Workload:
    """Return a workload whose unit is the two draws that a request needs, for a gap and a class."""
    rng = np.random.default_rng(0)
    draws = np.empty(100_000)
    repeats = 100

    def work() -> float:
        for _ in range(repeats):
            rng.standard_exponential(out=draws)
            rng.random(out=draws)
        return repeats * len(draws)

    return work


def highs_resolving(problem: rm_gym.Problem, requests: int) -> Workload:
    """Return a workload in which HiGHS solves the first LPs that `bayes` meets in an episode.

    Its unit is one LP. Each starts from the basis of the one before, as our own re-solves do.
    """
    import highspy  # The scripts that import this module for its other parts do not need it.

    states = states_under_bayes(problem, requests)
    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    columns = np.arange(problem.num_classes, dtype=np.int32)
    zeros = np.zeros(problem.num_classes)
    solver.addVars(len(columns), zeros, problem.rates)
    solver.changeColsCost(len(columns), columns, -problem.prices)  # HiGHS minimises.
    for usage in problem.usage:
        users = columns[usage > 0]
        solver.addRow(-math.inf, 0.0, len(users), users, usage[users])
    # To be fair to HiGHS, it is told only of the capacities that have changed.
    last_remaining: list[float | None] = [None] * problem.num_resources

    def work() -> float:
        for demand, remaining in states:
            solver.changeColsBounds(len(columns), columns, zeros, demand)
            for resource, units in enumerate(remaining):
                if units != last_remaining[resource]:
                    solver.changeRowBounds(resource, -math.inf, units)
            last_remaining[:] = remaining
            solver.run()
        return len(states)

    return work


def states_under_bayes(problem: rm_gym.Problem, requests: int) -> list[tuple[Floats, list[float]]]:
    """Return the demand to come and the capacity left at each of an episode's first requests."""
    env = rm_gym.NetworkRMEnv(problem)
    agent = rm_gym.as_agent("bayes", env)
    observation, info = env.reset(seed=0)
    states = []
    for _ in range(requests):
        states.append((env.problem.expected_after(info["time"]), info["remaining"].tolist()))
        observation, _, _, _, info = env.step(agent.act(observation, info))
    return states


def branching(problem: str, keeps_branches: bool) -> Workload:
    """Return a workload that branches an env in the middle of an episode. Its unit is a branch.

    An env reuses the engine of a branch that was dropped, so a branch that is kept costs more.
    """
    env = rm_gym.NetworkRMEnv(problem)
    env.reset(seed=0)
    for _ in range(100):
        env.step(1)

    def work() -> float:
        if keeps_branches:
            fresh_env = copy.deepcopy(env)  # The copy has no engines to reuse from earlier rounds.
            deque(map(fresh_env.branch, range(BRANCHES)))
        else:
            deque(map(env.branch, range(BRANCHES)), maxlen=0)  # This drops each branch at once.
        return BRANCHES

    return work


@rm_gym.rule
def patient(now: rm_gym.Situation, share: float = 0.5) -> bool:
    """Accept if the re-solved LP serves this share of such requests. At 0.5 the rule is `bayes`."""
    return now.solve().share >= share


def races_with_yardsticks() -> list[SpeedRace]:
    """Return the races of the envs and of `evaluate`, mostly against other libraries."""
    paper = rm_gym.load_problem("reiman-wang")
    paper_at_64 = paper.scaled(64)
    servers = rm_gym.load_problem("servers")
    large = rm_gym.generators.random_network(200, 1000, 20_000)
    vector_cartpole = "CartPole's native vector env"
    warm_highs = "a warm highspy re-solve"
    return [
        SpeedRace(
            "step",
            stepping(gymnasium.make(ENV)),
            "CartPole-v1",
            stepping(gymnasium.make("CartPole-v1")),
        ),
        SpeedRace(
            "make_vec, 1,024 envs",
            vector_stepping(ENV),
            vector_cartpole,
            vector_stepping("CartPole-v1"),
        ),
        SpeedRace(
            "make_vec on busy-hotel",
            vector_stepping(ENV, repeats=200, problem="busy-hotel"),
            vector_cartpole,
            vector_stepping("CartPole-v1", repeats=200),
        ),
        SpeedRace(
            "t2 at k = 64, per request",
            evaluating(paper_at_64, "t2", episodes=1000),
            "NumPy's exponential and uniform draws",
            drawing_random_numbers(),
        ),
        SpeedRace(
            "bayes at k = 64, per request",
            evaluating(paper_at_64, "bayes", episodes=200),
            warm_highs,
            highs_resolving(paper_at_64, requests=5000),
        ),
        SpeedRace(
            "bayes on 200 resources and 1,000 classes",
            evaluating(large, "bayes", episodes=3),
            warm_highs,
            highs_resolving(large, requests=1000),
        ),
        SpeedRace(
            "general, per request",
            evaluating(paper, "general", episodes=1000),
            warm_highs,
            highs_resolving(paper_at_64, requests=5000),
        ),
        SpeedRace(
            "make_vec on servers",
            vector_stepping(ENV, repeats=200, problem="servers"),
            vector_cartpole,
            vector_stepping("CartPole-v1", repeats=200),
        ),
        SpeedRace(
            "mean-field on servers at k = 10, per request",
            evaluating(servers.scaled(10), "mean-field", episodes=500),
            "at k = 1",
            evaluating(servers, "mean-field", episodes=5000),
        ),
        SpeedRace(
            "a branch that is kept",
            branching("reiman-wang", keeps_branches=True),
            "a step",
            stepping(gymnasium.make(ENV)),
        ),
    ]


def races_on(name: str) -> list[SpeedRace]:
    """Return the races of a branch, a user's rule and `general` on one built-in problem."""
    problem = rm_gym.load_problem(name)
    episodes = round(REQUESTS_PER_ROUND / problem.rates.sum())
    return [
        SpeedRace(
            f"a branch of {name}",
            branching(name, keeps_branches=False),
            "a step",
            stepping(gymnasium.make(ENV, problem=name)),
        ),
        SpeedRace(
            f"a one-line rule on {name}",
            evaluating(problem, patient, episodes),
            "bayes",
            evaluating(problem, "bayes", episodes),
        ),
        SpeedRace(
            f"general on {name}",
            evaluating(problem, "general", episodes),
            "general-v1",
            evaluating(problem, "general-v1", episodes),
        ),
    ]


def race_of_sweep() -> SpeedRace:
    """Return the race of a sweep of 20 cells against the 20 calls of `evaluate` that it makes."""
    spokes = [2, 3, 4, 5]
    loads = [1.0, 1.2, 1.4, 1.6, 1.8]
    policies = ["t2", "bayes"]
    generator = rm_gym.generators.hub_and_spoke

    def sweeping() -> int:
        study = rm_gym.sweep(generator, policies, {"spokes": spokes, "load": loads}, episodes=100)
        return len(study.results)

    def looping() -> int:
        for spoke_count, load in itertools.product(spokes, loads):
            rm_gym.evaluate(generator(spokes=spoke_count, load=load), policies, episodes=100)
        return len(spokes) * len(loads)

    return SpeedRace("a sweep of 20 cells, per cell", sweeping, "a loop of evaluate", looping)


def race_of_cores() -> SpeedRace:
    """Return the race of two workers against one."""
    problem = rm_gym.load_problem("reiman-wang").scaled(64)
    return SpeedRace(
        "evaluate on two cores",
        evaluating(problem, "t2", episodes=2000, workers=2),
        "one core",
        evaluating(problem, "t2", episodes=2000),
    )


def timed_row(entry: SpeedRace) -> list[str]:
    """Run a race, and return its row of the table."""
    our_time, their_time = race(entry.ours, entry.theirs)
    ratio = their_time / our_time
    verdict = f"{ratio:.1f} times as fast" if ratio >= 1 else f"{1 / ratio:.1f} times as slow"
    return [entry.our_label, entry.their_label, f"{our_time:,.1f}", f"{their_time:,.1f}", verdict]


def main() -> None:
    races = [*races_with_yardsticks(), *races_on("reiman-wang"), *races_on("busy-hotel")]
    races.append(race_of_sweep())
    with one_core():
        rows = [timed_row(entry) for entry in races]
    rows.append(timed_row(race_of_cores()))
    headers = ["ours", "beside", "ours, ns", "theirs, ns", "ratio"]
    print(Sheet(headers, rows, text_columns=2).markdown())


if __name__ == "__main__":
    main()
