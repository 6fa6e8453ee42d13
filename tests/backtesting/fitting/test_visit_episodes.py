import pytest
from booking_tables import visits

import rm_gym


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
