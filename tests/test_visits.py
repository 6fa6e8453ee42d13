"""Tables of visits in `backtest` and `fit`."""

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES

import rm_gym
from rm_gym import InputError

EARLIER = [(f"2025-03-0{day} 08:00-08:00", f"2025-03-0{day} 10:00-08:00", 2) for day in range(3, 8)]


def visits(*rows):
    return pd.DataFrame([*EARLIER, *rows], columns=["start", "end", "price"])


def test_a_visit_is_split_at_local_midnight_on_a_day_of_23_hours():
    table = visits(
        ("2025-03-08 22:00-08:00", "2025-03-09 04:00-07:00", 50),
        ("2025-03-09 12:00-07:00", "2025-03-09 20:00:00Z", 7),
    )
    fitted = rm_gym.fit(table, 0.5)
    saturday, sunday = fitted.episodes[-2:]
    assert (saturday.times, saturday.prices) == (pytest.approx([22 / 24]), pytest.approx([20]))
    assert sunday.times * 23 == pytest.approx([0, 11])
    assert (sunday.durations * 23, sunday.prices) == (pytest.approx([3, 1]), pytest.approx([30, 7]))


@pytest.mark.parametrize(
    "layout",
    [
        lambda t: {"start": t.start, "duration": t.end - t.start},
        lambda t: {
            "Start Date": t.start.dt.date,
            "Start Time": t.start.dt.time,
            "duration (min)": (t.end - t.start).dt.seconds / 60,
        },
        lambda t: {"date": t.start.dt.date, "in": t.start.dt.time, "out": t.end.dt.time},
        lambda t: {"connectionTime": t.start, "disconnectTime": t.end, "doneChargingTime": t.end},
        lambda t: {
            "start": t.start,
            "duration": [
                f"{one.seconds // 3600}h {one.seconds // 60 % 60}m" for one in t.end - t.start
            ],
        },
    ],
)
def test_other_layouts_give_the_same_episodes(layout, tmp_path):
    table = pd.read_csv(EXAMPLES / "visits.csv", parse_dates=["start", "end"])[:300]
    pd.DataFrame(layout(table) | {"price": table.price}).to_csv(tmp_path / "other.csv", index=False)
    for ours, theirs in zip(
        *(rm_gym.fit(one, 3).episodes for one in (table, tmp_path / "other.csv")), strict=True
    ):
        np.testing.assert_allclose(
            [ours.times, ours.durations, ours.prices],
            [theirs.times, theirs.durations, theirs.prices],
        )


def test_named_columns_hold_the_use_and_a_visit_without_a_price_pays_for_its_time():
    table = visits(
        *[("2025-03-08 08:00-08:00", f"2025-03-08 1{end}:00-08:00", 0) for end in (1, 2, 3)]
    )
    table = table.drop(columns="price").assign(gpu=[1] * 5 + [2, 1, 0], cpu=4)
    result = rm_gym.backtest(table, {"gpu": 2, "cpu": 8}, ["fcfs"], start="2025-03-08")
    assert (result.revenue["fcfs"], result.as_sold) == (pytest.approx([3 + 5]), pytest.approx([12]))
    assert result.blocking["fcfs"].tolist() == [1, 0, 0]


@pytest.mark.parametrize("hidden", [False, True])
def test_later_rows_change_nothing_and_looking_ahead_pays(hidden):
    table = pd.read_csv(EXAMPLES / "visits.csv")
    dates = {"start": "2025-11-03", "end": "2025-11-12", "hidden_durations": hidden}
    whole = rm_gym.backtest(table, 8, **dates)
    later = table.start > "2025-11-13"
    altered = table.assign(price=table.price * (1 + 9 * later))[~later | (table.index % 3 == 0)]
    np.testing.assert_equal(rm_gym.backtest(altered, 8, **dates).revenue, whole.revenue)
    assert whole.compare("lookahead", "fcfs").difference > 0
    assert whole.problem.holding.known != hidden


def test_a_fit_replays_from_its_files(tmp_path, cli):
    files = "--out", tmp_path / "park.toml", "--log", tmp_path / "log.csv"
    assert cli("fit", EXAMPLES / "visits.csv", "--capacity", 8, *files).code == 0
    replayed = rm_gym.evaluate(files[1], ["fcfs"], arrivals=files[3])
    direct = rm_gym.backtest(EXAMPLES / "visits.csv", 8, ["fcfs"], start="2025-11-10")
    np.testing.assert_allclose(replayed.revenue["fcfs"][-direct.episodes :], direct.revenue["fcfs"])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (visits(("2025-03-08 09:00-08:00", "2025-03-08 08:00-08:00", 1)), {}, "before its start"),
        (visits(("2025-03-08 09:00-08:00", "", 1)), {}, "no date and time"),
        (visits(("2025-03-08 09:00", "2025-03-08 10:00", 1)), {}, "lacks an offset"),
        (visits().drop(columns="end").assign(hours=[1, 2, -1, 2, 1]), {}, "is no duration"),
        (visits().drop(columns="end").assign(duration=2), {}, "does not say its unit"),
        (visits().assign(site=list("AABAB")), {}, "--where"),
        (visits(), {"fee": 0.5}, "fee is for bookings"),
        (EXAMPLES / "bookings.csv", {"hidden_durations": True}, "is for visits"),
    ],
)
def test_what_cannot_be_right_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        rm_gym.fit(table, 1, **options)
