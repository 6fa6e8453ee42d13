import datetime
import math

import pytest
from visit_tables import ENDS, SECONDS, STARTS, read

from rm_gym import InputError
from rm_gym.backtesting.exports.duration_cells import spelt_out_seconds


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        *[
            (cell, 95_400)
            for cell in (
                "26:30:00",
                "1-02:30:00",
                "1.02:30:00",
                "1:02:30:00",
                "1 day, 2:30:00",
                "1 days 02:30:00",
                "1d 2h 30m",
                "26h 30min. 0sec.",
                "1 day, 2 hours and 30 minutes",
                "26,5 h",
                "P1DT2H30M",
                "PT26.5H",
                datetime.datetime(1900, 1, 1, 2, 30),
            )
        ],
        ("0 days 00:00:00.400000", 0.4),
        ("PT0.4S", 0.4),
        ("1m0.4s", 60.4),
        ("400ms", 0.4),
        ("400 µs", 0.0004),
        ("45:10.5", 2710.5),
    ],
)
def test_a_duration_spells_out_its_units(cell, seconds):
    assert spelt_out_seconds(cell) == pytest.approx(seconds)


@pytest.mark.parametrize("cell", ["P1M", "PT", "1-02:30", "-1:00:00", "1,250 ms", "5 miles", "90"])
def test_a_doubtful_cell_is_no_duration(cell):
    assert math.isnan(spelt_out_seconds(cell))


def durations(heading, cells, **options):
    table = {"start": STARTS[: len(cells)], heading: cells}
    reading = read(table, columns={"duration": heading}, **options)
    return reading.visits.durations.tolist(), bool(reading.cautions)


@pytest.mark.parametrize(
    ("heading", "cells", "seconds", "has_caution"),
    [
        ("Elapsed", ["45:10", "1:20:00"], [2710, 4800], False),
        ("Elapsed", ["45:10", "1-00:00:05"], [2710, 86_405], False),
        ("Elapsed", ["45:10", "0:20:00"], [2710, 1200], True),
        ("Elapsed", ["2:30", "0:45"], [9000, 2700], True),
        ("Elapsed", ["2:30", "26:30:00"], [9000, 95_400], True),
        ("Elapsed (hh:mm)", ["2:30", "0:45"], [9000, 2700], False),
        ("Elapsed (hh:mm:ss)", ["45:10", "1:20:00"], [2710, 4800], False),
        ("Elapsed (mm:ss)", ["2:30", "45:10:00"], [150, 2710], False),
        ("Elapsed (mm:ss)", ["2:30", "1:20:05"], [150, 4805], False),
        ("elapsed_minutes", ["2:30", "0:45"], [150, 45], False),
        ("ElapsedRaw", [150, 45], [150, 45], False),
        ("talkTimeMins", [2.5, 1], [150, 60], False),
    ],
)
def test_the_heading_and_the_other_cells_settle_the_units(heading, cells, seconds, has_caution):
    assert durations(heading, cells) == (seconds, has_caution)


def test_the_option_settles_two_parts():
    assert durations("Elapsed", ["2:30", "0:45"], time_unit="min") == ([150, 45], False)


@pytest.mark.parametrize(
    "cells",
    [
        [f"{seconds // 60}:00" for seconds in SECONDS],
        [f"{seconds // 3600}:{seconds // 60 % 60:02}" for seconds in SECONDS],
        SECONDS // 60,
        SECONDS * 1000,
    ],
)
def test_an_unused_end_settles_the_units(cells):
    table = {"start": STARTS, "end": ENDS, "duration": cells}
    reading = read(table, columns={"duration": "duration"})
    assert reading.has_the_usual_times()
    assert not reading.cautions


def test_numbers_that_nothing_settles_ask_for_the_unit():
    with pytest.raises(InputError, match="If they are seconds, give --time-unit s"):
        read({"start": STARTS, "end": ENDS, "duration": 7}, columns={"duration": "duration"})


@pytest.mark.parametrize("named", ["end", "duration"])
def test_an_end_and_a_duration_that_plainly_disagree_get_a_caution(named):
    def cautions(seconds):
        table = {"start": STARTS, "end": ENDS, "duration": [f"{one}s" for one in seconds]}
        return read(table, columns={named: named}).cautions

    assert not cautions(SECONDS + 50)
    assert f"The lengths are those of '{named}'" in cautions(SECONDS // 2)


def test_a_row_without_a_duration_is_left_out():
    reading = read({"start": STARTS[:3], "duration": ["1:00:00", "", "2:00:00"]})
    assert reading.left_out == {"without a duration": 1}


def test_hours_with_a_decimal_comma_agree_with_the_ends():
    def notes(hours):
        # A cell such as 3,783 could also be thousands.
        cells = [f"{one:.3f}".replace(".", ",") for one in hours]
        return read({"start": STARTS, "end": ENDS, "duration (h)": cells}).notes

    assert "disagrees" not in notes(SECONDS / 3600)
    assert "disagrees" in notes(SECONDS / 7200)
