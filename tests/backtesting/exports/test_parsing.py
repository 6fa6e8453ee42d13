import datetime

import pandas as pd
import pytest

import rm_gym
from rm_gym import InputError


def test_day_and_month_in_doubt_are_asked_for():
    dates = [f"0{day}/03/2025" for day in (1, 2, 3, 4)]
    table = pd.DataFrame({"departure": dates, "days before": 0, "price": 9, "seats": 2})
    with pytest.raises(InputError, match=r"01 March 2025 or 03 January 2025.*--date-order"):
        rm_gym.fit(table, 1)
    assert rm_gym.fit(table, 1, date_order="mdy").dates[1] == datetime.date(2025, 2, 3)
