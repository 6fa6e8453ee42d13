"""The report and the headline of a backtest of visits."""

import base64
import re

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES

import rm_gym
from rm_gym.report import charts
from rm_gym.report.time_axis import time_axis_of

EVENINGS = pd.date_range("2025-03-03 18:00", periods=21)
NIGHTS = pd.DataFrame({"start": EVENINGS, "end": EVENINGS + pd.Timedelta(hours=12), "price": 12})


class Refuses:
    def accept(self, time, customer_class, remaining):
        return False


@pytest.fixture(scope="module")
def result():
    return rm_gym.backtest(NIGHTS, 1, {"fcfs": "fcfs", "t2": "t2", "never": Refuses()})


def test_the_page_speaks_of_visits_and_its_axes_show_the_clock(result, tmp_path):
    result.save(tmp_path / "result.json")
    rm_gym.write_report(rm_gym.Result.load(tmp_path / "result.json"), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    pictures = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page)]
    assert not re.search("book|cancel|sales open", re.sub(r'base64,[^"]+', "", page))
    with_time = [picture for picture in pictures if "Time" in picture]
    assert len(with_time) == 6  # arrivals, three policies' losses, their picture, and use
    assert all("18:00" in picture for picture in with_time)


def test_use_does_not_drop_at_midnight(result, monkeypatch):
    monkeypatch.setattr(charts, "picture_of", lambda figure, caption: figure)
    breakdowns = {"fcfs": result.breakdown()["fcfs"]}
    figure = charts.capacity_over_time(result.problem, breakdowns, 0, time_axis_of(result))
    times, use = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(use, (times < 0.25) | (times >= 0.75), atol=1e-9)


def test_episodes_of_several_days_are_labelled_in_days():
    weekly = rm_gym.backtest(NIGHTS, 1, ["fcfs"], window=4)
    assert time_axis_of(weekly).ticks(steps=2) == ([0, 0.5, 1], ["0", "2", "4"])


def test_the_headline_names_a_policy_that_lost_money(result):
    # It is paid only for the six hours of the visit that is in progress when play begins.
    assert result.revenue["never"].sum() == pytest.approx(6)
    assert result.headline().endswith("first served. never would have earned 95% less than fcfs.")


def test_losing_most_rows_is_said_first_and_once_even_after_saving(tmp_path):
    without_time = NIGHTS.assign(end=NIGHTS.start)
    table = pd.concat([NIGHTS, without_time, without_time])
    rm_gym.backtest(table, 1, ["fcfs"], start="2025-03-22").save(tmp_path / "result.json")
    for path in (tmp_path / "result.json", FIXTURES / "format-4" / "result-of-visits.json"):
        result = rm_gym.Result.load(path)
        assert result.revenue["fcfs"] == pytest.approx([12, 12])
        assert re.match(r"Caution: [^.]*42 .* With all 1 places", result.headline())
        assert repr(result).count("Caution: " + result.cautions[0][:20]) == 1


def test_unlike_resources_are_not_added_up():
    table = NIGHTS.assign(gpu=2, memory=1000)
    headline = rm_gym.backtest(table, {"gpu": 4, "memory": 3000}, ["fcfs"]).headline()
    assert headline.startswith("With 4 gpu (the table's peak is 2) and 3,000 memory (the table's")
