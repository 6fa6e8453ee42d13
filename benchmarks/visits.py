"""How the time of a backtest grows with the rows of a table of visits.

Run `python benchmarks/visits.py`. The tables are invented, and many of their visits last overnight.
A table can have ten times the rows because it is longer or because its days are busier, and the
script times both. docs/speed.md quotes the output.
"""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import rm_gym
from rm_gym.support.sheets import Sheet

DAYS = 60
VISITS_PER_DAY = 60
MEAN_HOURS = 5
FACTOR = 10
ROUNDS = 3


def write_table(path: Path, days: int, visits_per_day: int) -> None:
    rng = np.random.default_rng(0)
    count = days * visits_per_day
    seconds = np.sort(rng.integers(0, days * 86_400, count))
    starts = np.datetime64("2024-01-01T00:00:00") + seconds
    ends = starts + 60 + rng.exponential(MEAN_HOURS * 3600, count).astype(np.int64)
    prices = rng.uniform(1, 30, count)
    rows = [
        f"{start},{end},{price:.2f}" for start, end, price in zip(starts, ends, prices, strict=True)
    ]
    path.write_text("\n".join(["start,end,price", *rows]), encoding="utf-8")


def seconds_to_backtest(path: Path) -> float:
    """Read the table and play the default policies on one core, from the fourth day on."""
    start = time.perf_counter()
    rm_gym.backtest(path, "50%", start="2024-01-04")
    return time.perf_counter() - start


def main() -> None:
    warnings.simplefilter("ignore")
    sizes = {
        "small": (DAYS, VISITS_PER_DAY),
        "longer": (FACTOR * DAYS, VISITS_PER_DAY),
        "busier": (DAYS, FACTOR * VISITS_PER_DAY),
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"{name}.csv") for name in sizes}
        for name, path in paths.items():
            write_table(path, *sizes[name])
        # The tables take turns, and each keeps its best round.
        rounds = [[seconds_to_backtest(path) for path in paths.values()] for _ in range(ROUNDS)]
    best = np.min(rounds, axis=0)
    rows = [
        [name, f"{days:,}", f"{days * per_day:,}", f"{seconds:.1f}", f"{seconds / best[0]:.1f}"]
        for (name, (days, per_day)), seconds in zip(sizes.items(), best, strict=True)
    ]
    print(Sheet(["table", "days", "rows", "seconds", "times the small table's"], rows).markdown())


if __name__ == "__main__":
    main()
