import numpy as np
import pandas as pd
import pytest
from booking_tables import MONDAY, days, played, stays

import rm_gym
from rm_gym import InputError


def test_two_hotels_are_refused_or_each_has_its_own_rooms():
    parts = [stays(0).assign(Hotel="Harbour"), stays(1).assign(Hotel="Hill")]
    both = pd.concat(parts)
    with pytest.raises(InputError, match=r"--where 'Hotel=Harbour'.*--inventory 'Hotel'"):
        played(both)
    alone = [played(both, n, where={"hotel": name}) for name, n in (("harbour", 6), ("Hill", 3))]
    together = played(both, {"Harbour": 6, "Hill": 3}, inventory="Hotel")
    assert together.hindsight == pytest.approx(alone[0].hindsight + alone[1].hindsight)
    assert alone[0].hindsight.tolist() == played(parts[0]).hindsight.tolist()
    assert "Room Type" in played(both.rename(columns={"Hotel": "Room Type"})).cautions[0]


def test_trains_have_their_own_seats_and_their_own_status():
    table = pd.DataFrame({"Date of Journey": MONDAY + days(np.arange(40) // 4), "Price": 10})
    table["Date of Purchase"], table["Price"] = table["Date of Journey"], [10, 20, 30, 40] * 10
    table["Time of Purchase"] = ["07:00:00", "06:00:00"] * 20
    table["Departure Time"] = ["08:00", "08:00", "17:30", "17:30"] * 10
    table["Journey Status"] = ["On Time", "Cancelled"] * 20
    with pytest.raises(InputError, match="several departures"):
        rm_gym.backtest(table, 1, ["fcfs"])
    result = rm_gym.backtest(table, 1, ["fcfs"], inventory="Departure Time")
    assert {*result.hindsight, *result.revenue["fcfs"]} == {60}
    assert "'Journey Status' was not used" in result.cautions[0]
