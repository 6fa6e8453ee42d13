"""Time and memory as problems grow, start-up times, and reading long logs. Needs Unix."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import rm_gym
from rm_gym.support.sheets import Sheet

POLICIES = ["t2", "lp", "oa", "bayes"]


def measure(*arguments: object, **variables: str) -> list[str]:
    """The wall time and peak memory of a fresh Python process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{arguments} failed with status {process.returncode}.")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return [f"{time.perf_counter() - start:.2f}", f"{megabytes:.0f}"]


def commands(folder: Path) -> Sheet:
    large = "rm_gym.generators.random_network(200, 5000, 20_000)"
    measure("-c", f"import rm_gym; rm_gym.save_problem({large}, 'large.json')")
    lines = [
        "--help",
        "evaluate",
        "evaluate -p t2 -p lp -p oa --episodes 20000",
        "evaluate -p t2 -p lp -p oa --episodes 1000000",
        "evaluate --scale 4096 --episodes 100",
        "evaluate -p bayes --scale 4096 --episodes 100",
        "evaluate large.json --episodes 20",
        "show --exact",
        "reproduce --out paper",
    ]
    cold = measure("-m", "rm_gym", "evaluate", NUMBA_CACHE_DIR=str(folder / "empty"))
    rows = [["`rm-gym evaluate`, the very first time", *cold]]
    for line in lines:
        # The better of two runs, of which the first may have compiled.
        runs = [measure("-m", "rm_gym", *line.split()) for _ in range(2)]
        rows.append([f"`rm-gym {line}`", *min(runs, key=lambda run: float(run[0]))])
    return Sheet(["command", "seconds", "peak MB"], rows)


def per_request() -> Sheet:
    paper, network = rm_gym.load_problem("reiman-wang"), rm_gym.generators.random_network
    cases = {
        "`reiman-wang`, k = 10, 1,000 episodes": (paper.scaled(10), 1000),
        "ten times the scale": (paper.scaled(100), 1000),
        "ten times the episodes": (paper.scaled(10), 10_000),
        "20 resources, 100 classes, 2,000 requests": (network(20, 100, 2000), 100),
        "ten times the network and the requests": (network(200, 1000, 20_000), 10),
    }
    rows = []
    for label, (problem, episodes) in cases.items():
        cells = []
        for policy in POLICIES:
            rm_gym.evaluate(problem, [policy], 1)
            start = time.perf_counter_ns()
            rm_gym.evaluate(problem, [policy], episodes)
            cells.append(
                f"{(time.perf_counter_ns() - start) / episodes / problem.rates.sum():,.0f}"
            )
        rows.append([label, *cells])
    return Sheet(["ns per request", *(f"`{name}`" for name in POLICIES)], rows)


def logs(folder: Path) -> Sheet:
    problem, rng, rows = rm_gym.load_problem("hotel"), np.random.default_rng(0), []
    for count in (100_000, 1_000_000):
        columns = (
            rng.integers(0, count // 200, count),
            rng.random(count),
            rng.choice(problem.class_names, count),
        )
        lines = (
            f"{episode},{time:.6f},{name}\n" for episode, time, name in zip(*columns, strict=True)
        )
        (path := folder / "log.csv").write_text("episode,time,class\n" + "".join(lines))
        start = time.perf_counter()
        rm_gym.load_arrivals(path, problem)
        seconds = time.perf_counter() - start
        tracemalloc.start()
        rm_gym.load_arrivals(path, problem)
        rows.append(
            [f"{count:,}", f"{seconds:.2f}", f"{tracemalloc.get_traced_memory()[1] / 2**20:.0f}"]
        )
        tracemalloc.stop()
    return Sheet(["rows in an unsorted log", "seconds", "MB allocated"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        # The commands go first: a child's peak memory starts from its parent's.
        print(commands(Path(name)).markdown(), per_request().markdown(), sep="\n\n", flush=True)
        print("", logs(Path(name)).markdown(), sep="\n")


if __name__ == "__main__":
    main()
