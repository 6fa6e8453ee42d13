"""A backtest agrees with a replay by hand, and owes nothing to later rows."""

import datetime

import numpy as np
import pandas as pd
import pytest
from booking_tables import AUTUMN, MONDAY, TABLE, days, stays
from scipy.optimize import linprog

import rm_gym


def by_hand(frame, monday, rooms):
    """The hindsight optimum and first come, first served, from the table alone."""
    events, stays = [], []
    for row in frame.itertuples():
        first = (row.arrival - monday).days
        nights = [night for night in range(first, first + row.nights) if 0 <= night < 7]
        if nights:
            events.append((row.booked, 0, len(stays)))
            events += [] if pd.isna(row.cancelled) else [(row.cancelled, 1, len(stays))]
            stays.append((np.isin(range(7), nights), row[4] * len(nights), pd.isna(row.cancelled)))
    left, held = np.full(7, rooms), set()
    for _, cancels, at in sorted(events):
        if cancels and at in held:
            held.remove(at)
            left += stays[at][0]
        elif not cancels and (left >= stays[at][0]).all():
            held.add(at)
            left -= stays[at][0]
    uses, prices = zip(*((uses, price) for uses, price, kept in stays if kept), strict=True)
    best = linprog(-np.array(prices), np.transpose(uses) * 1.0, np.full(7, rooms), bounds=(0, 1))
    return -best.fun, sum(stays[at][1] for at in held)


def test_hindsight_and_fcfs_match_a_replay_of_the_table_by_hand(frame):
    # With so short a horizon, many bookings and cancellations come before sales open.
    result = rm_gym.backtest(TABLE, 12, ["fcfs"], horizon=20, **AUTUMN)
    assert result.calendar.dates == [
        datetime.date(2025, 9, 1) + datetime.timedelta(7 * n) for n in range(6)
    ]
    expected = [by_hand(frame, pd.Timestamp(date), 12) for date in result.calendar.dates]
    np.testing.assert_allclose(np.transpose(expected), [result.hindsight, result.revenue["fcfs"]])


@pytest.mark.parametrize("seed", range(3))
def test_rows_dated_after_a_week_change_nothing_about_it(seed):
    class Spy:
        def reset(self, problem, rng):
            seen.append((problem, rng.random()))

        def accept(self, time, customer_class, remaining, price):
            seen.append((time, customer_class, price))
            return True

    monday = MONDAY + days(7 * (6 + 5 * seed))
    table = stays(seed, 3000, 200).assign(rooms=1, segment=lambda t: t.price % 3, Hotel="b")
    later = table.booked > monday + days(6)
    altered = table[later].assign(rooms=2, segment="new", Hotel="a", price=999)
    altered["arrival"] += days(40)
    altered["cancelled"] = pd.NaT
    weeks = []
    for rows in (table[~later], table, pd.concat([altered, table[~later], altered])):
        seen, options = [], {"start": monday, "end": monday + days(6), "inventory": "Hotel"}
        result = rm_gym.backtest(rows, 9, {"s": Spy(), "t2": "t2"}, by="segment", **options)
        weeks.append((seen, result.calendar.horizon, result.summary()["policies"]))
    assert weeks[0] == weeks[1] == weeks[2]
