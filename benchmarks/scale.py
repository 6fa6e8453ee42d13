"""Time and memory as problems grow, start-up times, and reading long tables. Needs Unix."""

import contextlib
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from processes import command, first_sitting, measure

import rm_gym
from rm_gym.support.sheets import Sheet

POLICIES = ["t2", "lp", "oa", "bayes"]
BOOKINGS = Path(__file__).resolve().parents[1] / "examples" / "bookings.csv"
SAVE_PROBLEMS = """
import numpy as np, rm_gym
rm_gym.save_problem(rm_gym.generators.random_network(200, 5000, 20_000), "large.json")
week = rm_gym.generators.hotel(longest_stay=7, rooms=120, load=1.5)
prices = np.outer(week.prices, [0.7, 0.9, 1.1, 1.3]).ravel()
week = rm_gym.Problem(prices, week.rates.repeat(4) / 4, week.capacities, week.usage.repeat(4, 1))
rm_gym.save_problem(week, "week.json")
"""
COMMANDS = [
    "--help",
    "evaluate",
    "evaluate -p t2 -p lp -p oa --episodes 20000",
    "evaluate -p t2 -p lp -p oa --episodes 1000000",
    "evaluate --scale 4096 --episodes 100",
    "evaluate -p bayes --scale 4096 --episodes 100",
    "evaluate large.json --episodes 20",
    "evaluate week.json -p mean-field",
    "evaluate busy-hotel -p bayes",
    "evaluate busy-hotel -p bayes --scale 10",
    "evaluate cluster -p mean-field",
    "show --exact",
    "reproduce --out paper",
    "benchmark -p emsr",
]


def commands(folder: Path) -> tuple[Sheet, Sheet]:
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    cold = [[label, *cost.cells()] for label, cost in first_sitting(**cache).items()]
    own = f"evaluate -p {BOOKINGS.with_name('patient.py')}:patient"
    cold.append(["rm-gym evaluate -p examples/patient.py:patient", *command(own, **cache).cells()])
    measure("-c", SAVE_PROBLEMS)
    for line in ("benchmark -p emsr --episodes 2", "reproduce --out paper --largest-scale 1"):
        command(line)  # These compile what the commands need.
    command("show two-class --exact")
    command("evaluate cluster -p mean-field --episodes 2")
    warm = [[f"rm-gym {line}", *command(line).cells()] for line in COMMANDS]
    units = ["seconds", "peak MB"]
    return Sheet(["from an empty cache, in turn", *units], cold), Sheet(["command", *units], warm)


def per_request() -> Sheet:
    paper, network = rm_gym.load_problem("reiman-wang"), rm_gym.generators.random_network
    hotel = rm_gym.load_problem("busy-hotel")
    cases = {
        "reiman-wang, k = 10, 1,000 episodes": (paper.scaled(10), 1000),
        "ten times the scale": (paper.scaled(100), 1000),
        "ten times the episodes": (paper.scaled(10), 10_000),
        "20 resources, 100 classes, 2,000 requests": (network(20, 100, 2000), 100),
        "ten times the network and the requests": (network(200, 1000, 20_000), 10),
        "busy-hotel, 200 episodes": (hotel, 200),
        "busy-hotel at ten times the scale": (hotel.scaled(10), 200),
    }
    rows = []
    for label, (problem, episodes) in cases.items():
        cells = []
        for policy in POLICIES:
            rm_gym.evaluate(problem, [policy], 1)
            start = time.perf_counter_ns()
            rm_gym.evaluate(problem, [policy], episodes)
            each = (time.perf_counter_ns() - start) / episodes / problem.rates.sum()
            cells.append(f"{each:,.0f}")
        rows.append([label, *cells])
    return Sheet(["ns per request", *POLICIES], rows)


def cost_of(work: Callable[[], object]) -> list[str]:
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [f"{seconds:.2f}", f"{peak / 2**20:.0f}"]


def tables(folder: Path) -> Sheet:
    problem, rng, rows = rm_gym.load_problem("hotel"), np.random.default_rng(0), []
    for count in (100_000, 1_000_000):
        episodes, times = rng.integers(0, count // 200, count), rng.random(count)
        requests = zip(episodes, times, rng.choice(problem.class_names, count), strict=True)
        lines = (f"{episode},{time:.6f},{name}\n" for episode, time, name in requests)
        (path := folder / "log.csv").write_text("episode,time,class\n" + "".join(lines))
        read = partial(rm_gym.load_arrivals, path, problem)
        rows.append(["reading an unsorted log", f"{count:,}", *cost_of(read)])
    header, *stays = BOOKINGS.read_text().splitlines(keepends=True)
    for copies in (5, 50):
        (path := folder / "bookings.csv").write_text(header + "".join(stays * copies))
        fit = partial(rm_gym.fit, path, 12 * copies, by="segment")
        rows.append(["reading and fitting bookings", f"{len(stays) * copies:,}", *cost_of(fit)])
    return Sheet(["work", "rows", "seconds", "MB allocated"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        # The commands go first: a child's peak memory starts from its parent's.
        print(*(sheet.markdown() for sheet in commands(Path(name))), sep="\n\n", flush=True)
        print("", per_request().markdown(), sep="\n", flush=True)
        print("", tables(Path(name)).markdown(), sep="\n")


if __name__ == "__main__":
    main()
