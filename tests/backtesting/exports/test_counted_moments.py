import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES
from visit_tables import ENDS, FIRST_DAY, SECONDS, START_SECONDS, STARTS, read, read_named

import rm_gym
from rm_gym import InputError

TRACE_DAY = pd.Timestamp("2001-01-01")
END_SECONDS = START_SECONDS + SECONDS
UNIX_STARTS = int(FIRST_DAY.timestamp()) + START_SECONDS


@pytest.mark.parametrize("per_second", [1, 1000, 10**6, 10**9])
@pytest.mark.parametrize("as_number", [int, float])
def test_a_unix_time_keeps_its_fraction(per_second, as_number):
    def counted(tenths):
        if per_second == 1:
            return (10 * UNIX_STARTS + tenths) / 10
        return [as_number((10 * int(one) + tenths) * per_second // 10) for one in UNIX_STARTS]

    reading = read({"start": counted(9), "end": counted(13)})
    np.testing.assert_allclose(reading.start_seconds(), START_SECONDS + 0.9, rtol=0, atol=1e-5)
    np.testing.assert_allclose(reading.visits.durations, 0.4, rtol=0, atol=1e-5)
    assert reading.visits.has_calendar


def test_decimals_such_as_1900_do_not_stand_for_never():
    starts = [f"{one}.1900" for one in UNIX_STARTS]
    assert len(read({"start": starts, "duration (s)": 1}).visits.durations) == 40


@pytest.mark.parametrize(
    ("table", "unit"),
    [
        ({"start": START_SECONDS, "end": END_SECONDS}, "s"),
        ({"start": START_SECONDS / 3600, "duration": SECONDS / 3600}, "h"),
        ({"start": 1000 * START_SECONDS, "duration_ms": 1000 * SECONDS}, "ms"),
        ({"start (min)": START_SECONDS / 60, "end": END_SECONDS / 60}, None),
        ({"start (µs)": 10**6 * START_SECONDS, "durationSeconds": SECONDS}, None),
        ({"start": 10**9 * START_SECONDS, "end": 10**9 * END_SECONDS}, "ns"),
        ({"start (s)": START_SECONDS, "duration": pd.to_timedelta(SECONDS, unit="s")}, None),
    ],
)
def test_small_numbers_count_from_the_start_of_the_trace(table, unit):
    reading = read_named(table, time_unit=unit)
    assert reading.has_the_usual_times(TRACE_DAY)
    assert not reading.visits.has_calendar
    assert "first day is called 2001-01-01" in reading.notes
    assert not reading.cautions


@pytest.mark.parametrize(
    "starts",
    [
        START_SECONDS,
        np.arange(28_800, 64_800, 900),  # Each of these could be a spreadsheet's date.
        np.arange(0, 3 * 10**9, 10**8),  # Most of these could be Unix times.
    ],
)
def test_small_numbers_without_a_unit_are_refused(starts):
    with pytest.raises(InputError, match=r"seconds since the trace began, give --time-unit s"):
        read({"start": starts, "duration (s)": 60}, columns={"start": "start"}, skip_bad_rows=True)


def test_serial_dates_are_read_as_such_unless_a_unit_is_given():
    day = pd.Timedelta(days=1)
    origin = pd.Timestamp("1899-12-30")
    table = {"start": (STARTS - origin) / day, "end": (ENDS - origin) / day}
    as_dates = read(table)
    assert as_dates.has_the_usual_times()
    assert "spreadsheet's dates" in as_dates.notes
    as_seconds = read(table, time_unit="s")
    assert not as_seconds.visits.has_calendar
    assert "could be a moment on 2025-03" in as_seconds.cautions


def test_the_unit_of_the_durations_does_not_make_a_trace_of_unix_times():
    reading = read({"start": UNIX_STARTS, "duration": 1000 * SECONDS}, time_unit="ms")
    assert reading.has_the_usual_times()
    assert "used only for the durations" in reading.cautions


@pytest.mark.parametrize(("first_day", "unit"), [(45_733, "d"), (20250317, "min")])
def test_the_unit_of_the_durations_leaves_dates_as_they_are(first_day, unit):
    reading = read_named({"start": first_day + np.arange(3), "duration": 2}, time_unit=unit)
    assert reading.start_seconds().tolist() == [0, 86_400, 172_800]


def test_a_unit_that_is_not_needed_gets_a_note():
    assert "--time-unit was not used" in read({"start": STARTS, "end": ENDS}, time_unit="s").notes


def test_large_numbers_in_a_given_unit_count_from_1970():
    table = {"start": UNIX_STARTS // 60, "duration": SECONDS // 60}
    assert read_named(table, time_unit="min").has_the_usual_times()


def test_a_trace_marks_a_missing_end_with_0_or_minus_1():
    table = {"start (s)": [0, 1900, 9999, 10_000], "end (s)": [1900, 9999, 0, -1]}
    reading = read_named(table)
    assert reading.visits.durations.tolist() == [1900, 8099]
    assert reading.left_out == {"that have not ended": 2}


def test_the_option_serves_one_column_where_the_heading_serves_the_other():
    table = {"start": START_SECONDS, "duration_ms": 1000 * SECONDS}
    reading = read_named(table, time_unit="s")
    assert reading.has_the_usual_times(TRACE_DAY)
    assert "used only for 'start'" in reading.cautions


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"start": STARTS, "duration_ms": 5}, "counts milliseconds, but --time-unit says seconds"),
        ({"start (ms)": UNIX_STARTS * 1000, "end": 5}, "counts milliseconds, but --time-unit"),
        ({"start": UNIX_STARTS * 1000, "end": UNIX_STARTS * 1000 + 5}, "Give a smaller unit"),
    ],
)
def test_a_unit_that_cannot_be_right_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        read_named(table, time_unit="s")


def test_bookings_take_no_time_unit():
    with pytest.raises(InputError, match="time_unit is for visits"):
        rm_gym.fit(EXAMPLES / "bookings.csv", 1, time_unit="s")
