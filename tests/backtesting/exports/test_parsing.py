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


def stays(**columns):
    arrivals = pd.date_range("2025-03-03", periods=56)
    return pd.DataFrame({"arrival": arrivals, "lead time": 3, "nights": 2, "price": 9} | columns)


def test_a_cell_is_a_bad_row_whatever_its_words():
    table = stays(price=["price is ambiguous", *["9"] * 55])
    assert "1 that cannot be right" in " ".join(rm_gym.fit(table, 1, skip_bad_rows=True).notes)


def test_a_label_that_ends_in_other_is_not_counted_as_pooled():
    def notes(labels):
        return " ".join(rm_gym.fit(stays(guest=labels * 28), 1, by="guest").notes)

    assert notes(["Mother", "Father"]).replace("Mother", "Mum") == notes(["Mum", "Father"])
