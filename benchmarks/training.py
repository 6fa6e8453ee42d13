"""What `rm-gym train` reaches with its defaults, and how long it takes. Needs Unix and git.

Run `python benchmarks/training.py STUDY`, where the study is one of these:

- `algorithms` trains each algorithm on reiman-wang.
- `against COMMIT` sets the default runs of both PPOs beside that commit's default run, on the six
  classic problems. It takes about an hour.
- `long` trains fast-ppo for 20 million steps, and sets it beside the best rule.
- `everywhere` gives fast-ppo's default run every built-in problem.

Times are CPU seconds of whole commands, whose kernels are already compiled. Regrets are from
episodes that neither trained nor selected an agent.
"""

import argparse
import contextlib
import itertools
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from processes import Variables, measure_command, sides

import rm_gym
from rm_gym.agents.algorithms import ALGORITHMS
from rm_gym.problems.builtin import PROBLEMS
from rm_gym.support.sheets import Sheet

CLASSIC = ("reiman-wang", "single-leg", "hub-and-spoke", "hotel", "bandwidth", "degenerate")
BEST_RULES = {"reiman-wang": "exact-dp", "hotel": "mean-field", "bandwidth": "mean-field"}
SEEDS = 3
EPISODES = 20_000
FEWER_EPISODES = 2000  # for the problems beyond the classic ones, whose hindsight is slower
EVALUATION_SEED = 1000  # A run's own last table uses the run's seed, which is a smaller one.
LONG_RUN_STEPS = 20_000_000

_run_numbers = itertools.count()


class Run(NamedTuple):
    """What one run cost and reached."""

    cpu_seconds: float
    megabytes: float
    regret: float


def mean_regret(problem: str, policy: str) -> float:
    """Evaluate in another process, since a command's peak memory starts from that of this one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_mean_regret, problem, policy).result()


def _mean_regret(problem: str, policy: str) -> float:
    episodes = EPISODES if problem in CLASSIC else FEWER_EPISODES
    result = rm_gym.evaluate(problem, {"policy": policy}, episodes, seed=EVALUATION_SEED)
    return float(result.regret["policy"].mean())


def compile_kernels(problem: str, flags: str, side: Variables) -> None:
    """Train for one step, so that the next command finds its kernels compiled."""
    measure_command(f"train {problem} {flags} --steps 1 --out ./{next(_run_numbers)}", **side)


def train(problem: str, flags: str, seed: int, side: Variables) -> Run:
    """Run one `rm-gym train` in a process of its own, and evaluate its agent."""
    folder = f"./{next(_run_numbers)}"
    cost = measure_command(f"train {problem} {flags} --seed {seed} --out {folder}", **side)
    return Run(cost.cpu_seconds, cost.megabytes, mean_regret(problem, folder))


def mean_of(runs: list[Run]) -> Run:
    return Run(*np.mean(runs, axis=0).tolist())


def train_each_seed(problem: str, flags: str, seeds: int = SEEDS) -> Run:
    """Return the means of the checkout's runs with so many seeds."""
    compile_kernels(problem, flags, {})
    return mean_of([train(problem, flags, seed, {}) for seed in range(seeds)])


def algorithms() -> Sheet:
    rows = []
    for name, algorithm in ALGORITHMS.items():
        run = train_each_seed("reiman-wang", f"--algorithm {name}", seeds=1)
        cells = [f"{run.regret:.1f}", f"{run.cpu_seconds:.0f}", f"{run.megabytes:,.0f}"]
        rows.append([name, f"{algorithm.steps / 1e6:g}", *cells])
    return Sheet(["algorithm", "million steps", "regret", "seconds", "peak MB"], rows)


def against(commit: str) -> Sheet:
    # Threads of BLAS that wait for a core would count as work of an older commit.
    then, now = (side | {"OPENBLAS_NUM_THREADS": "1"} for side in sides(commit, Path.cwd()))
    contenders = [("", then), ("--algorithm fast-ppo", now), ("--algorithm ppo", now)]
    figures = {}
    for problem in CLASSIC:
        for flags, side in contenders:
            compile_kernels(problem, flags, side)
        # The contenders take turns, because the speed of a shared machine drifts.
        runs = [
            [train(problem, flags, seed, side) for flags, side in contenders]
            for seed in range(SEEDS)
        ]
        old, *new_ones = (mean_of(list(by_seed)) for by_seed in zip(*runs, strict=True))
        figures[problem] = [old.cpu_seconds]
        for new in new_ones:
            speed_up = old.cpu_seconds / new.cpu_seconds
            figures[problem] += [new.cpu_seconds, speed_up, new.regret / old.regret]
        print(problem, np.round(figures[problem], 3), file=sys.stderr)  # The study is a long one.
    figures["geometric mean"] = np.exp(np.log(list(figures.values())).mean(axis=0)).tolist()

    headers = ["problem", f"{commit}, s"]
    for name in ("fast-ppo", "ppo"):
        headers += [f"{name}, s", "times as fast", f"regret over {commit}'s"]
    formats = [".0f", *[".1f", ".1f", ".3f"] * 2]
    return Sheet(headers, [[name, *map(format, row, formats)] for name, row in figures.items()])


def long() -> Sheet:
    rows = []
    for problem, rule in BEST_RULES.items():
        run = train_each_seed(problem, f"--algorithm fast-ppo --steps {LONG_RUN_STEPS}")
        rows.append([problem, rule, *beside(run, mean_regret(problem, rule))])
    return Sheet(["problem", "rule", "regret over the rule's", "seconds", "peak MB"], rows)


def everywhere() -> Sheet:
    rows = []
    for problem in PROBLEMS:
        run = train_each_seed(problem, "--algorithm fast-ppo", seeds=1)
        rows.append([problem, *beside(run, mean_regret(problem, "t2"))])
    return Sheet(["problem", "regret over T²'s", "seconds", "peak MB"], rows)


def beside(run: Run, rule_regret: float) -> list[str]:
    """Return the cells of a run whose regret is set beside a rule's."""
    return [f"{run.regret / rule_regret:.3f}", f"{run.cpu_seconds:.0f}", f"{run.megabytes:,.0f}"]


def main() -> None:
    studies = {"algorithms": algorithms, "long": long, "everywhere": everywhere}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=[*studies, "against"])
    parser.add_argument("commit", nargs="?", default="HEAD", help="the commit for `against`")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sheet = against(options.commit) if options.study == "against" else studies[options.study]()
    print(sheet.markdown())


if __name__ == "__main__":
    main()
