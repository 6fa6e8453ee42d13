"""The checkout's speed beside an earlier commit's, as ratios from one run. Needs Unix and git."""

import argparse
import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from processes import first_sitting, sides

SECONDS = 6  # for each workload


def workloads() -> dict[str, Callable[[], object]]:
    """They use only what every release has."""
    import numpy as np

    import rm_gym

    env = rm_gym.NetworkRMEnv()
    actions = np.random.default_rng(0).integers(0, 2, (10, 1024))

    def step() -> None:
        env.reset(seed=0)
        for action in actions.ravel().tolist() * 2:
            if env.step(action)[2]:
                env.reset()

    def step_all(envs: rm_gym.NetworkRMVectorEnv, rounds: int) -> None:
        envs.reset(seed=0)
        for batch in list(actions) * rounds:
            envs.step(batch)

    found: dict[str, Callable[[], object]] = {"the env": step}
    for name, rounds in (("reiman-wang", 150), ("busy-hotel", 100)):
        found[f"the vector env on {name}"] = partial(
            step_all, rm_gym.NetworkRMVectorEnv(1024, name), rounds
        )
    for name in ("t2", "lp", "oa", "bayes"):
        found[f"{name} on reiman-wang"] = partial(rm_gym.evaluate, "reiman-wang", [name], 8000)
    for classes, episodes in ((1000, 3), (5000, 1)):
        problem = rm_gym.generators.random_network(200, classes, 20_000)
        for name in ("oa", "bayes"):
            label = f"{name} on 200 resources, {classes:,} classes"
            found[label] = partial(rm_gym.evaluate, problem, [name], episodes)
    return found


def serve() -> None:
    """Name the workloads, and then time each that is asked for."""
    works = workloads()
    print(json.dumps(list(works)), flush=True)
    for label in sys.stdin:
        start = time.perf_counter()
        works[label.strip()]()
        print(time.perf_counter() - start, flush=True)


def alternate(both: list[dict[str, str]], only: str) -> dict[str, list[float]]:
    """Each side's best time. They take turns, since a shared machine's speed drifts."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with contextlib.ExitStack() as stack:
        servers: list[Any] = [
            stack.enter_context(
                subprocess.Popen([sys.executable, __file__], env=os.environ | side, **pipes)
            )
            for side in both
        ]

        def timed(server: Any, label: str) -> float:
            print(label, file=server.stdin, flush=True)
            return float(server.stdout.readline())

        (labels, *_), best = (json.loads(server.stdout.readline()) for server in servers), {}
        for label in filter(re.compile(only).search, labels):
            rounds: list[list[float]] = []
            while len(rounds) < 3 or sum(map(sum, rounds[1:])) < SECONDS:
                rounds.append([timed(server, label) for server in servers])
            best[label] = [min(times) for times in zip(*rounds, strict=True)]
    return best


def compare(commit: str, folder: Path) -> list[list[str]]:
    both = sides(commit, folder)
    then, now = (first_sitting(**side) for side in both)
    times = {label: [then[label].seconds, now[label].seconds] for label in now}
    times["that first sitting in all"] = [sum(side) for side in zip(*times.values(), strict=True)]
    times |= alternate(both, "")
    return [[label, f"{a:.3f}", f"{b:.3f}", f"{a / b:.2f}"] for label, (a, b) in times.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", help="without one, be one side of a comparison")
    commit = parser.parse_args().commit
    if commit is None:
        serve()
        return
    from rm_gym.support.sheets import Sheet

    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        rows = compare(commit, Path(name))
    print(Sheet(["work", f"{commit}, s", "now, s", "times as fast"], rows).markdown())


if __name__ == "__main__":
    main()
