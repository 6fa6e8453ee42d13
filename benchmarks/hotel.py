"""The backtest of a real hotel, as docs/backtest.md describes it. Needs Unix."""

import argparse
import contextlib
import datetime
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from processes import measure

import rm_gym
from rm_gym.support.sheets import Sheet, with_error

ROOMS = 120
FIRST, LATER = datetime.date(2016, 8, 29), datetime.date(2017, 3, 1)
TABLE: dict[str, Any] = {"by": ["deposit", "segment"]}
POLICIES = ["fcfs", "t2", "bayes", "adaptive", "general"]
TUNING_STEPS = 300_000


def cell(result: rm_gym.Result, percent: np.ndarray) -> str:
    mean = result.estimate(100 * percent)
    return with_error(mean.mean, mean.halfwidth)


def indexes(table: Path, workers: int) -> Sheet:
    result = rm_gym.backtest(table, ROOMS, POLICIES, start=FIRST, workers=workers, **TABLE)
    assert result.calendar
    is_later = np.array([date >= LATER for date in result.calendar.dates])
    # Its fit ends before sales open for the first of the later weeks.
    known = LATER - datetime.timedelta(result.calendar.horizon)
    problem = rm_gym.fit(table, ROOMS, end=known, **TABLE).problem
    agent = rm_gym.train(problem, "tuned", start_from="general", steps=TUNING_STEPS).agent
    tuned = rm_gym.backtest(table, ROOMS, {"tuned": agent}, start=LATER, workers=workers, **TABLE)
    index = result.index | {
        "general less adaptive": result.index["general"] - result.index["adaptive"]
    }
    rows = [
        [name, *(cell(result, part) for part in (values, values[~is_later], values[is_later]))]
        for name, values in index.items()
    ]
    label = f"general, tuned for {agent.training['steps']:,} steps on the weeks to {known}"
    rows.append([label, "-", "-", cell(tuned, tuned.index["tuned"])])
    weeks = [f"all {len(is_later)} weeks", f"first {(~is_later).sum()}", f"last {is_later.sum()}"]
    return Sheet(["index, % (95%)", *weeks], rows)


def gains(table: Path, workers: int) -> Sheet:
    rows = []
    for capacity in (ROOMS, "80%", "100%"):
        result = rm_gym.backtest(
            table, capacity, POLICIES[:1] + POLICIES[3:], start=FIRST, workers=workers, **TABLE
        )
        totals = {name: one.sum() for name, one in result.revenue.items()}
        cells = [f"{totals[name] / totals['fcfs'] - 1:+.1%}" for name in POLICIES[3:]]
        assert result.as_sold is not None
        sold = f"{result.as_sold.sum() / totals['fcfs'] - 1:+.1%}"
        rows.append([f"{result.problem.capacities[0]:.0f}", *cells, sold])
    return Sheet(["rooms", *POLICIES[3:], "as sold"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=lambda path: Path(path).resolve(), help="city.csv")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    flags = f"--capacity {ROOMS} --by deposit --by segment --from {FIRST} --report report.html"
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        # The better of two runs, of which the first may compile.
        cost = min(
            measure("-m", "rm_gym", "backtest", options.table, *flags.split()) for _ in range(2)
        )
        print("The command takes {} s and {} MB.\n".format(*cost.cells()))
        for measured in (indexes, gains):
            print(measured(options.table, options.workers).markdown(), end="\n\n")


if __name__ == "__main__":
    main()
