import pandas as pd
import pytest
from booking_tables import days

import rm_gym


class Spy:
    def __init__(self):
        self.forecasts = []

    def reset(self, problem, rng):
        self.forecasts.append(problem)

    def accept(self, time, customer_class, remaining):
        return True


@pytest.mark.parametrize("start", ["2025-09-01", "2024-06-03"])
def test_a_forecast_owes_nothing_to_episodes_that_had_not_ended(frame, start):
    def forecast(table):
        week = {"start": start, "end": pd.Timestamp(start) + days(6)}
        result = rm_gym.backtest(table, 12, {"spy": (spy := Spy())}, by="segment", **week)
        return spy.forecasts[0], result.calendar.horizon

    before, horizon = forecast(frame)
    opening = pd.Timestamp(start) + days(7 - horizon)
    boundary = opening - days(opening.weekday())
    changed, later = frame.copy(), frame.arrival >= boundary
    changed.loc[later, "nightly price"] *= 3
    changed.loc[later & (frame.nights > 1), "booked"] -= days(200)
    changed.loc[later, ["segment", "cancelled"]] = ["unheard of", pd.NaT]
    assert forecast(pd.concat([changed, changed[later]]))[0] == before
    changed.loc[frame.arrival == boundary - days(1), "nightly price"] *= 2
    assert forecast(changed)[0] != before
