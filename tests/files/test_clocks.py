import datetime

import pytest

from rm_gym.files.clocks import clock_of, is_clock
from rm_gym.files.dates import days_of

DAY = datetime.date(2025, 3, 17).toordinal()
AT_1840 = 18 * 3600 + 40 * 60


@pytest.mark.parametrize(
    ("cell", "later", "offset"),
    [
        ("Mon Mar 17 2025 18:40:00 GMT+0100 (Central European Standard Time)", 0, 3600),
        ("Mon Mar 17 2025 18:40:00 GMT-0500 (heure normale de l'Est)", 0, -18_000),
        ("Mon, 17 Mar 2025 18:40:00 +0000 (UTC)", 0, 0),
        ("Mon, 17 Mar 2025 18:40:00 GMT", 0, 0),
        ("Mon Mar 17 18:40:00 2025", 0, None),
        ("Mon Mar 17 18:40:00 +0000 2025", 0, 0),
        ("2025-03-17 18:40:00.1234567", 0.1234567, None),
        ("2025-03-17T18:40:00.123456789Z", 0.123456789, 0),
        ("2025-03-17 18:40:00:250", 0.25, None),
        ("2025-03-17 18:40:00 UTC", 0, 0),
        ("2025-03-17 18:40:00.5 +0100 CET", 0.5, 3600),
        ("2025-03-17T18:40+01:00[Europe/Paris]", 0, 3600),
        ("2025-03-17 18:40:00 America/New_York", 0, None),
        ("2025/03/17 18:40:00+00", 0, 0),
        ("2025-03-17_18:40:05", 5, None),
        ("0025-03-17 18:40:00", 0, None),
        ("17/03/0025 - 18:40", 0, None),
        ("[17/Mar/2025:18:40:00 -0700]", 0, -25_200),
        ("17MAR2025:18:40:00", 0, None),
        ("17.3.2025 klo 18.40", 0, None),
        ("17/03/2025 18h40", 0, None),
        ("17-MAR-25 06.40.05.250000 PM", 5.25, None),
        ("2025-03-17-18.40.05.250000", 5.25, None),
        ("17 March 2025, 7 pm", 1200, None),
        ("2025-03-17 1840", 0, None),
        ("20250317184005", 5, None),
        ("20250317T184005", 5, None),
        ("20250317T184005+01:00", 5, 3600),
        ("2025-03-17 24:00", 19_200, None),
        ("1742236800.4", 0.4, 0),
        ("1742236800400", 0.4, 0),
        (1742236800400.0, 0.4, 0),
        (1742236800400001, 0.400001, 0),
        ("1742236800400000001", 0.400000001, 0),
        (1.7422368004e18, 0.4, 0),
        ("/Date(1742236800400)/", 0.4, 0),
    ],
)
def test_a_moment_gives_its_day_its_time_and_its_offset(cell, later, offset):
    assert days_of(cell)["dmy"] == DAY
    assert clock_of(cell) == (pytest.approx(AT_1840 + later, abs=1e-10, rel=0), offset)


@pytest.mark.parametrize(
    "cell", ["Mon 17.03.25", "17.03.2025", "Mon Mar 17 2025", "18.40", "1840", "1.74224E+12"]
)
def test_a_date_or_a_number_is_not_taken_for_a_time_of_day(cell):
    assert clock_of(cell) is None


def test_a_time_on_the_first_day_of_a_calendar_has_no_date_unless_it_is_midnight():
    assert is_clock("12/30/1899 6:40:00 PM")
    assert is_clock(datetime.datetime(1900, 1, 1, 18, 40))
    assert not is_clock("1900-01-01 00:00:00")
    assert not is_clock("2025-03-17 18:40")
