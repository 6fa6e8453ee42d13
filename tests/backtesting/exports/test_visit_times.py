import datetime

import numpy as np
import pandas as pd
import pytest
from visit_tables import ENDS, SECONDS, START_SECONDS, STARTS, read, read_named, written

import rm_gym
from rm_gym import InputError
from rm_gym.backtesting.fitting.visit_episodes import peak_use


def in_parts(date, time):
    return {
        "Start Date": date(STARTS),
        "Start Time": time(STARTS),
        "End Date": date(ENDS),
        "End Time": time(ENDS),
    }


def as_text(form):
    return lambda moments: written(moments, form)


@pytest.mark.parametrize(
    ("date", "time"),
    [
        (as_text("%Y-%m-%dT00:00:00"), as_text("%H:%M")),
        (as_text("%Y-%m-%dT00:00:00.000Z"), as_text("%H:%M:%S")),
        (as_text("%m/%d/%Y 12:00:00 AM"), as_text("%I:%M %p")),
        (as_text("%Y-%m-%d %H:%M:%S"), as_text("%H:%M")),
        (as_text("%Y-%m-%d"), as_text("1899-12-30T%H:%M:%S")),
        (lambda moments: moments.dt.normalize(), lambda moments: moments.dt.time),
        (lambda moments: moments.dt.normalize(), lambda moments: moments - moments.dt.normalize()),
    ],
)
def test_a_date_takes_its_time_from_the_column_beside_it(date, time):
    reading = read(in_parts(date, time))
    assert reading.has_the_usual_times()
    assert not reading.cautions


def test_a_workbook_has_its_dates_at_midnight(tmp_path):
    from openpyxl import Workbook

    columns = in_parts(lambda moments: moments.dt.normalize(), lambda moments: moments.dt.time)
    workbook = Workbook()
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        workbook.active.append(row)
    workbook.save(tmp_path / "visits.xlsx")
    assert read(tmp_path / "visits.xlsx").has_the_usual_times()


def test_dates_that_are_all_at_noon_give_way_to_the_times_with_a_caution():
    reading = read(in_parts(as_text("%Y-%m-%d 12:00"), as_text("%H:%M")))
    assert reading.has_the_usual_times()
    assert "The times are those of 'Start Time'" in reading.cautions


def test_a_date_with_its_own_time_keeps_it_and_a_contradiction_gets_a_caution():
    an_hour_later = pd.Timedelta(hours=1)
    reading = read(in_parts(as_text("%Y-%m-%d %H:%M"), lambda t: (t + an_hour_later).dt.time))
    assert reading.has_the_usual_times()
    assert "The times are those of 'Start Date'" in reading.cautions


def test_dates_alone_are_whole_days_without_the_last():
    starts = ["2025-03-17", "2025-03-18", "2025-03-19", "2025-03-19"]
    ends = ["2025-03-19", "2025-03-18", "2025-03-20", "2025-03-22"]
    reading = read({"start": starts, "end": ends})
    assert (reading.visits.durations / 86_400).tolist() == [2, 1, 3]
    assert peak_use(reading.visits) == [2]
    assert reading.left_out == {"that take no time": 1}
    assert "its last does not" in reading.notes


def test_dates_alone_beside_short_durations_get_a_caution():
    dates = written(STARTS, "%Y-%m-%d")
    assert not read({"start": dates, "duration (days)": 2}).cautions
    assert "together at midnight" in read({"start": dates, "duration (min)": 20}).cautions


def test_a_column_of_times_that_cannot_be_read_is_named():
    columns = {"start date": written(STARTS, "%Y-%m-%d"), "start time": "morning"}
    reading = read(columns | {"duration (days)": 1})
    assert "'start time' was not used" in reading.cautions


def test_an_end_at_24_is_the_next_midnight():
    table = {
        "date": "2025-03-17",
        "in": ["00:00", "18:00", "22:00"],
        "out": ["24:00"] * 2 + ["1:00"],
    }
    assert (read(table).visits.durations / 3600).tolist() == [24, 6, 3]


def test_a_year_without_its_century_is_read_with_a_note():
    reading = read({"start": written(STARTS, "00%y-%m-%d %H:%M"), "end": ENDS})
    assert reading.has_the_usual_times()
    assert "read as in 2025" in reading.notes


def test_a_visit_that_ends_as_the_next_starts_does_not_overlap_it():
    table = {"start (s)": np.arange(200) / 10, "duration_ms": 100}
    visits = read_named(table).visits
    assert peak_use(visits) == [1]
    np.testing.assert_allclose(visits.durations, 0.1, atol=1e-5)


def test_visits_near_the_precision_of_a_moment_get_a_caution():
    reading = read_named({"start (s)": [0, 1, 2], "duration_us": [1, 200, 300]})
    assert reading.left_out == {"that take no time": 1}
    assert "8 microseconds" in reading.cautions


def test_exchanged_days_and_months_get_a_caution():
    def table(end_of):
        days = range(1, 12)
        starts = [datetime.datetime(2025, day, 5, 22) for day in days]
        return {"start": starts, "end": [end_of(day) for day in days]}

    exchanged = read(table(lambda day: datetime.datetime(2025, day + 1, 5, 6)))
    assert "11 visits end before they start or weeks later" in exchanged.cautions
    assert not read(table(lambda day: datetime.datetime(2025, day + 1, 20, 6))).cautions


@pytest.mark.parametrize("no_end", ["", "Unknown", "None", "9999-12-31 23:59:59", "0000-00-00"])
def test_a_visit_that_has_not_ended_is_left_out_and_is_no_bad_row(no_end):
    reading = read({"start": STARTS, "end": [*ENDS[:-2].astype(str), no_end, no_end]})
    assert reading.left_out == {"that have not ended": 2}
    assert reading.visits.durations.tolist() == SECONDS[:-2].tolist()


def test_a_visit_with_an_end_and_an_empty_start_is_bad():
    with pytest.raises(InputError, match="no date and time"):
        read({"start": [*STARTS[:-1], ""], "end": ENDS})


@pytest.mark.parametrize(
    ("ends", "options"),
    [
        ({"finished_at": ENDS}, {}),
        ({"End Date": written(ENDS, "%Y-%m-%d"), "End Time": written(ENDS, "%H:%M")}, {}),
        ({"Logged": ENDS}, {"columns": {"end": "Logged", "duration": "duration (s)"}}),
        (
            {"Tag": written(ENDS, "%Y-%m-%d"), "Uhr": written(ENDS, "%H:%M")},
            {"columns": {"end": "Tag+Uhr", "duration": "duration (s)"}},
        ),
    ],
)
def test_a_start_follows_from_an_end_and_a_duration(ends, options):
    reading = read(ends | {"duration (s)": SECONDS}, **options)
    assert reading.has_the_usual_times()
    assert "each visit starts 'duration (s)' before" in reading.notes
    assert not reading.cautions


def test_a_trace_with_only_ends_and_durations_is_backtested_as_one_with_starts():
    def backtest(moments):
        table = pd.DataFrame(moments | {"duration": SECONDS})
        return rm_gym.backtest(table, 1, ["fcfs"], time_unit="s")

    by_ends = backtest({"end_timestamp": START_SECONDS + SECONDS})
    by_starts = backtest({"start_timestamp": START_SECONDS})
    assert by_ends.revenue["fcfs"].tolist() == by_starts.revenue["fcfs"].tolist()
    assert "'end_timestamp' as end" in str(by_ends)


def test_an_empty_end_without_a_start_has_not_ended():
    table = {"end": [*written(ENDS[:2], "%F %T"), "Unknown", ""], "duration": "0:05:00"}
    assert read(table).left_out == {"that have not ended": 2}


def test_a_lone_departure_is_not_taken_for_an_end():
    with pytest.raises(InputError, match=r"Missing: start.* name just the end and the duration"):
        read({"Departure": ENDS, "duration (s)": SECONDS})


def test_an_unreadable_start_is_reported_though_an_end_and_a_duration_would_do():
    with pytest.raises(InputError, match="Under 'Start', 'morning' is not a date"):
        read({"Start": "morning", "End": ENDS, "duration (s)": SECONDS})
