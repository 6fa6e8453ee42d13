import pytest
from booking_tables import visits
from helpers import EXAMPLES
from visit_tables import ENDS, STARTS, read

import rm_gym
from rm_gym import InputError


def test_named_columns_hold_the_use_and_a_visit_without_a_price_pays_for_its_time():
    table = visits(
        *[("2025-03-08 08:00-08:00", f"2025-03-08 1{end}:00-08:00", 0) for end in (1, 2, 3)]
    )
    table = table.drop(columns="price").assign(gpu=[1] * 5 + [2, 1, 0], cpu=4)
    result = rm_gym.backtest(table, {"gpu": 2, "cpu": 8}, ["fcfs"], start="2025-03-08")
    assert (result.revenue["fcfs"], result.as_sold) == (pytest.approx([3 + 5]), pytest.approx([12]))
    assert result.blocking["fcfs"].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (visits(("2025-03-08 09:00-08:00", "2025-03-08 08:00-08:00", 1)), {}, "before its start"),
        (visits(("2025-03-08 09:00-08:00", "2025-03-08", 1)), {}, "no date and time"),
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


def test_prices_in_several_currencies_get_a_caution():
    table = {"start": STARTS[:4], "end": ENDS[:4], "Currency": ["USD", "usd", "", "MXN"]}
    assert "'MXN', and the prices were added up as if in one currency" in read(table).cautions
    assert "currency" not in read(table | {"price": [1, 1, 1, 0]}).cautions
    assert "currency" not in read(table, where={"Currency": "USD"}).cautions
    assert "currency" not in read(table, columns={"price": "none"}).cautions
