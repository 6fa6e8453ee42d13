import pytest
from booking_tables import same, stays
from visit_tables import ENDS, SECONDS, STARTS, read, written

import rm_gym
from rm_gym import InputError


@pytest.mark.parametrize(
    "bare",
    [
        lambda moments: written(moments, "%H%M"),
        lambda moments: written(moments, "%H%M").astype(int),
        lambda moments: written(moments, "%H.%M"),
        lambda moments: written(moments, "%H.%M").astype(float),
        lambda moments: written(moments, "%Hh%M"),
        lambda moments: (60 * moments.dt.hour + moments.dt.minute) / 1440,
    ],
)
def test_bare_times_beside_a_date_are_times_of_day(bare):
    reading = read({"date": STARTS.dt.date, "start time": bare(STARTS), "end time": bare(ENDS)})
    assert reading.has_the_usual_times()
    assert "'start time' was read as times of day" in reading.notes


@pytest.mark.parametrize(
    "numbers",
    [
        60 * STARTS.dt.hour + STARTS.dt.minute,
        (STARTS.dt.hour + STARTS.dt.minute / 60).round(2),
        [f"{hour}.50" for hour in STARTS.dt.hour],
        STARTS.dt.hour,
    ],
)
def test_minutes_and_decimal_hours_are_not_taken_for_a_clock(numbers):
    table = {"Day": STARTS.dt.date, "At": numbers, "duration (s)": SECONDS}
    with pytest.raises(InputError, match="is not a date"):
        read(table, columns={"start": "Day+At"})


def test_bookings_have_bare_times_too():
    table = stays(count=200)
    clocks = [f"{row % 24:02}:{7 * row % 60:02}" for row in range(200)]
    with_colons = table.assign(booking_time=clocks)
    bare = table.assign(booking_time=[clock.replace(":", "") for clock in clocks])
    fits = [rm_gym.fit(one, 3) for one in (with_colons, bare, table)]
    assert same(fits[0], fits[1])
    assert not same(fits[0], fits[2])
