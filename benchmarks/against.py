"""The checkout's speed beside an earlier commit's, as ratios from one run. Needs Unix and git."""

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

from processes import first_sitting, sides

ROUNDS = 3


def workloads() -> dict[str, Callable[[], object]]:
    """They use only what every release has."""
    import numpy as np

    import rm_gym

    env = rm_gym.NetworkRMEnv()
    actions = np.random.default_rng(0).integers(0, 2, (10, 1024))

    def step() -> None:
        env.reset(seed=0)
        for action in actions.ravel().tolist() * 10:
            if env.step(action)[2]:
                env.reset()

    def step_all(envs: rm_gym.NetworkRMVectorEnv, rounds: int) -> None:
        envs.reset(seed=0)
        for batch in list(actions) * rounds:
            envs.step(batch)

    found: dict[str, Callable[[], object]] = {"the env": step}
    for name, rounds in (("reiman-wang", 600), ("busy-hotel", 200)):
        found[f"the vector env on {name}"] = partial(
            step_all, rm_gym.NetworkRMVectorEnv(1024, name), rounds
        )
    for name in ("t2", "lp", "oa", "bayes"):
        found[f"{name} on reiman-wang"] = partial(rm_gym.evaluate, "reiman-wang", [name], 20_000)
    for classes, episodes in ((1000, 3), (5000, 1)):
        problem = rm_gym.generators.random_network(200, classes, 20_000)
        for name in ("oa", "bayes"):
            label = f"{name} on 200 resources, {classes:,} classes"
            found[label] = partial(rm_gym.evaluate, problem, [name], episodes)
    return found


def seconds(work: Callable[[], object]) -> float:
    """The better of two runs, of which the first may compile."""
    times = []
    for _ in range(2):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def compare(commit: str, folder: Path) -> list[list[str]]:
    both = sides(commit, folder)
    best: list[dict[str, float]] = []
    for variables in both:
        steps = {label: cost.seconds for label, cost in first_sitting(**variables).items()}
        best.append(steps | {"that first sitting in all": sum(steps.values())})
    for _ in range(ROUNDS):
        for times, variables in zip(best, both, strict=True):
            out = subprocess.check_output([sys.executable, __file__], env=os.environ | variables)
            for label, taken in json.loads(out).items():
                times[label] = min(taken, times.get(label, taken))
    then, now = best
    return [
        [one, f"{then[one]:.3f}", f"{now[one]:.3f}", f"{then[one] / now[one]:.2f}"] for one in now
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", help="without one, time the installed rm-gym, as JSON")
    commit = parser.parse_args().commit
    if commit is None:
        print(json.dumps({label: seconds(work) for label, work in workloads().items()}))
        return
    from rm_gym.support.sheets import Sheet

    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        rows = compare(commit, Path(name))
    print(Sheet(["work", f"{commit}, s", "now, s", "times as fast"], rows).markdown())


if __name__ == "__main__":
    main()
