"""Tables of bookings and visits, and ways to play them. All rows are invented."""

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES

import rm_gym

TABLE = EXAMPLES / "bookings.csv"
MONDAY = pd.Timestamp("2024-01-01")
AUTUMN = {"by": "segment", "start": "2025-09-01", "end": "2025-10-12"}


def days(count):
    return pd.to_timedelta(count, unit="D")


def same(first, second):
    return first.problem.replace(name="") == second.problem.replace(name="") and all(
        np.array_equal(a.cancelled, b.cancelled, equal_nan=True)
        and np.allclose(a.prices, b.prices)
        and np.array_equal(a.times, b.times)
        for a, b in zip(first.episodes, second.episodes, strict=True)
    )


WEEKS = {"start": "2024-02-12", "end": "2024-03-03", "horizon": 14}


def stays(seed=0, count=500, span=77):
    rng = np.random.default_rng(seed)
    arrival = MONDAY + days(rng.integers(0, span, count))
    lead, nights = rng.integers(0, 12, count), rng.integers(1, 5, count)
    cancelled = pd.Series(arrival - days((lead * rng.random(count)).astype(int)))
    return pd.DataFrame(
        {
            "booked": arrival - days(lead),
            "arrival": arrival,
            "nights": nights,
            "price": rng.integers(50, 150, count) * nights,
            "cancelled": cancelled.where(rng.random(count) < 0.3),
        }
    )


def played(table, capacity=6, **options):
    return rm_gym.backtest(table, capacity, ["fcfs"], **WEEKS | options)


def money(result):
    return pytest.approx([*result.hindsight, *result.revenue["fcfs"]])


def words(t, kept, cancelled):
    return np.where(t.cancelled.isna(), kept, cancelled)


EARLIER = [(f"2025-03-0{day} 08:00-08:00", f"2025-03-0{day} 10:00-08:00", 2) for day in range(3, 8)]


def visits(*rows):
    return pd.DataFrame([*EARLIER, *rows], columns=["start", "end", "price"])
