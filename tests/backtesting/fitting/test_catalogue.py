import numpy as np
import pandas as pd
import pytest
from booking_tables import MONDAY, days

import rm_gym
from rm_gym import InputError


def test_a_route_and_a_party_that_were_never_seen_are_played():
    table = pd.DataFrame(
        {
            "departure": MONDAY + days(np.arange(60) // 3),
            "days before": 0,
            "route": "AB",
            "fare": 50.0,
            "seats": 1,
        }
    )
    table.loc[59, ["route", "fare", "seats"]] = ["ab; BC", 900, 2]
    result = rm_gym.backtest(table, {"AB": 4, "BC": 2}, ["fcfs", "bayes"])
    assert result.hindsight[-1] == result.revenue["bayes"][-1] == 1000
    with pytest.raises(InputError, match="'BC' has no capacity"):
        rm_gym.backtest(table, {"AB": 4})
