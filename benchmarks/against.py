"""The checkout's speed beside an earlier commit's, as ratios from one run. Needs Unix and git.

Run `python benchmarks/against.py COMMIT`. Each version of rm-gym gets a process of its own, called
a server, which is this script without an argument. A server first prints the names of its
workloads. Then it reads one name at a time from stdin, runs that workload, and prints the seconds.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from processes import Variables, first_sitting, sides

# Each workload is repeated until it has had this many rounds, and this many seconds in all after
# the first round, which may compile.
FEWEST_ROUNDS = 3
SECONDS_PER_WORKLOAD = 6
VECTOR_ENVS = 1024


def workloads() -> dict[str, Callable[[], object]]:
    """Return the workloads by name. Any commit must run them, so they use only public names."""
    import numpy as np

    import rm_gym

    env = rm_gym.NetworkRMEnv()
    action_batches = np.random.default_rng(0).integers(0, 2, (10, VECTOR_ENVS))

    def step_env() -> None:
        env.reset(seed=0)
        for action in action_batches.ravel().tolist() * 2:
            _, _, terminated, _, _ = env.step(action)
            if terminated:
                env.reset()

    def step_vector_env(vector_env: rm_gym.NetworkRMVectorEnv, repeats: int) -> None:
        vector_env.reset(seed=0)
        for batch in list(action_batches) * repeats:
            vector_env.step(batch)

    by_name: dict[str, Callable[[], object]] = {"the env": step_env}
    for name, repeats in (("reiman-wang", 150), ("busy-hotel", 100)):
        vector_env = rm_gym.NetworkRMVectorEnv(VECTOR_ENVS, name)
        by_name[f"the vector env on {name}"] = partial(step_vector_env, vector_env, repeats)
    training_env = rm_gym.NetworkRMVectorEnv(
        VECTOR_ENVS, observation="features", reward="regret", autoreset_mode="SameStep"
    )
    label = "the vector env with features, regret and same-step autoreset"
    by_name[label] = partial(step_vector_env, training_env, 150)
    by_name["t2 at k = 64"] = partial(rm_gym.evaluate, "reiman-wang", ["t2"], 300, scale=64)
    for policy in ("t2", "lp", "oa", "bayes"):
        label = f"{policy} on reiman-wang"
        by_name[label] = partial(rm_gym.evaluate, "reiman-wang", [policy], episodes=8000)
    for classes, episodes in ((1000, 3), (5000, 1)):
        problem = rm_gym.generators.random_network(200, classes, 20_000)
        for policy in ("oa", "bayes"):
            label = f"{policy} on 200 resources, {classes:,} classes"
            by_name[label] = partial(rm_gym.evaluate, problem, [policy], episodes)
    return by_name


def serve() -> None:
    """Print the names of the workloads, and then time each one that stdin asks for."""
    by_name = workloads()
    print(json.dumps(list(by_name)), flush=True)
    for line in sys.stdin:
        start = time.perf_counter()
        by_name[line.strip()]()
        print(time.perf_counter() - start, flush=True)


def start_server(side: Variables) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, __file__],
        env=os.environ | side,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def read_answer(server: subprocess.Popen[str]) -> str:
    assert server.stdout is not None
    return server.stdout.readline()


def time_workload(server: subprocess.Popen[str], label: str) -> float:
    """Have a server run a workload once, and return the seconds that it took."""
    print(label, file=server.stdin, flush=True)
    return float(read_answer(server))


def best_times(both_sides: list[Variables]) -> dict[str, list[float]]:
    """Return each side's best time for each workload.

    The sides take turns, because the speed of a shared machine drifts.
    """
    best = {}
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(start_server(side)) for side in both_sides]
        labels_by_server = [json.loads(read_answer(server)) for server in servers]
        for label in labels_by_server[0]:
            rounds: list[list[float]] = []  # [round, side]
            while len(rounds) < FEWEST_ROUNDS or sum(map(sum, rounds[1:])) < SECONDS_PER_WORKLOAD:
                rounds.append([time_workload(server, label) for server in servers])
            best[label] = [min(times) for times in zip(*rounds, strict=True)]
    return best


def comparison_rows(commit: str, folder: Path) -> list[list[str]]:
    """Return a row for each piece of work, with the seconds on both sides and their ratio."""
    commit_side, checkout_side = sides(commit, folder)
    commit_costs = first_sitting(**commit_side)
    checkout_costs = first_sitting(**checkout_side)
    times = {
        label: [commit_costs[label].seconds, checkout_costs[label].seconds]
        for label in checkout_costs
    }
    times["that first sitting in all"] = [sum(side) for side in zip(*times.values(), strict=True)]
    times |= best_times([commit_side, checkout_side])
    return [
        [label, f"{before:.3f}", f"{after:.3f}", f"{before / after:.2f}"]
        for label, (before, after) in times.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", nargs="?", help="without one, be one side of a comparison")
    commit = parser.parse_args().commit
    if commit is None:
        serve()
        return
    # A server must not import this, since an earlier commit may keep it elsewhere.
    from rm_gym.support.sheets import Sheet

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        rows = comparison_rows(commit, Path(folder))
    print(Sheet(["work", f"{commit}, s", "now, s", "times as fast"], rows).markdown())


if __name__ == "__main__":
    main()
