"""The backtest of a real hotel, as docs/backtest.md describes it. Needs Unix.

Run `python benchmarks/hotel.py city.csv`. It times the command, and prints two tables: each
policy's index, which is its revenue as a share of the hindsight optimum, and the gains over first
come, first served at three capacities.

rm-gym's methods and defaults were chosen on the earlier weeks, so the later ones are the fair test.
"""

import argparse
import contextlib
import datetime
import tempfile
from pathlib import Path

import numpy as np
from processes import ProcessCost, measure_python

import rm_gym
from rm_gym.support.arrays import Floats
from rm_gym.support.sheets import Sheet, with_halfwidth

ROOMS = 120
FIRST_DAY = datetime.date(2016, 8, 29)
FIRST_LATER_DAY = datetime.date(2017, 3, 1)
GROUP_COLUMNS = ["deposit", "segment"]
TUNING_STEPS = 300_000


def percent_cell(result: rm_gym.Result, shares: Floats) -> str:
    """Format the mean of one share for each week as a percentage, with its half-width."""
    percent = result.estimate(100 * shares)
    return with_halfwidth(percent.mean, percent.halfwidth)


def index_sheet(table: Path, workers: int) -> Sheet:
    """Return each policy's index in all weeks, in the earlier ones and in the later ones."""
    policies = ["fcfs", "t2", "bayes", "adaptive", "general"]
    result = rm_gym.backtest(
        table, ROOMS, policies, by=GROUP_COLUMNS, start=FIRST_DAY, workers=workers
    )
    assert result.calendar is not None
    is_later = np.array([date >= FIRST_LATER_DAY for date in result.calendar.dates])
    indices = dict(result.index)
    indices["general less adaptive"] = indices["general"] - indices["adaptive"]
    rows = []
    for name, index in indices.items():
        periods = (index, index[~is_later], index[is_later])
        rows.append([name, *(percent_cell(result, weeks) for weeks in periods)])
    rows.append(tuned_agent_row(table, result.calendar.horizon, workers))
    headers = [
        "index, % (95%)",
        f"all {len(is_later)} weeks",
        f"first {(~is_later).sum()}",
        f"last {is_later.sum()}",
    ]
    return Sheet(headers, rows)


def tuned_agent_row(table: Path, horizon: int, workers: int) -> list[str]:
    """Fine-tune `general` on a fit of the table, and return its row for the later weeks."""
    # The fit must end before sales open for the first of the later weeks.
    fit_end = FIRST_LATER_DAY - datetime.timedelta(days=horizon)
    problem = rm_gym.fit(table, ROOMS, by=GROUP_COLUMNS, end=fit_end).problem
    agent = rm_gym.train(problem, "tuned", start_from="general", steps=TUNING_STEPS).agent
    result = rm_gym.backtest(
        table, ROOMS, {"tuned": agent}, by=GROUP_COLUMNS, start=FIRST_LATER_DAY, workers=workers
    )
    label = f"general, tuned for {agent.training['steps']:,} steps on the weeks to {fit_end}"
    return [label, "-", "-", percent_cell(result, result.index["tuned"])]


def gains_sheet(table: Path, workers: int) -> Sheet:
    """Return the gains over fcfs of two policies and of the real hotel, at three capacities."""
    policies = ["adaptive", "general"]
    rows = []
    for capacity in (ROOMS, "80%", "100%"):
        result = rm_gym.backtest(
            table, capacity, ["fcfs", *policies], by=GROUP_COLUMNS, start=FIRST_DAY, workers=workers
        )
        assert result.as_sold is not None
        fcfs_total = result.revenue["fcfs"].sum()
        totals = [result.revenue[name].sum() for name in policies]
        totals.append(result.as_sold.sum())
        rooms = f"{result.problem.capacities[0]:.0f}"
        rows.append([rooms, *(f"{total / fcfs_total - 1:+.1%}" for total in totals)])
    return Sheet(["rooms", *policies, "as sold"], rows)


def cost_of_command(table: Path) -> ProcessCost:
    """Measure the command twice, since the first run may compile, and return the faster run."""
    flags = f"--capacity {ROOMS} --by deposit --by segment --from {FIRST_DAY} --report report.html"
    costs = [measure_python("-m", "rm_gym", "backtest", table, *flags.split()) for _ in range(2)]
    return min(costs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", type=lambda path: Path(path).resolve(), help="city.csv")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        seconds, megabytes = cost_of_command(options.table).cells()
        print(f"The command takes {seconds} s and {megabytes} MB.\n")
        print(index_sheet(options.table, options.workers).markdown(), end="\n\n")
        print(gains_sheet(options.table, options.workers).markdown(), end="\n\n")


if __name__ == "__main__":
    main()
