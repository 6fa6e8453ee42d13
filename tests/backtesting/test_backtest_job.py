"""A backtest on several workers."""

from booking_tables import AUTUMN, TABLE

import rm_gym


def test_workers_change_nothing():
    one, two = (rm_gym.backtest(TABLE, 12, ["t2", "bayes"], workers=n, **AUTUMN) for n in (1, 2))
    assert one.summary() == two.summary()
