import pytest
from booking_tables import stays
from visit_tables import ENDS, STARTS, read

import rm_gym
from rm_gym import InputError

TIMES = {"start": STARTS, "end": ENDS}


@pytest.mark.parametrize(
    ("price", "state"), [(0, "0"), ("", "empty"), ([0, ""] * 20, "0 or empty")]
)
def test_a_column_without_any_price_is_named(price, state):
    with pytest.raises(InputError, match=f"'price' is {state} in every row.*price=none"):
        read(TIMES | {"price": price}, columns={"price": "price"})
    assert read(TIMES | {"price": price}, columns={"price": "none"}).visits.prices.all()
    assert "'price' was not taken as the price" in read(TIMES | {"price": price}).cautions


def test_a_column_that_is_mostly_zero_gets_a_caution():
    assert "'price' is 0 in 30 of 40 rows" in read(TIMES | {"price": [0, 0, 0, 5] * 10}).cautions
    assert not read(TIMES | {"price": [0, 5] * 20}).cautions


def test_an_empty_price_is_a_bad_row_that_names_both_fixes():
    with pytest.raises(InputError, match=r"write 0 if the visit was free, or .*price=none"):
        read(TIMES | {"price": ["", "", "", 5] * 10})


def test_bookings_name_their_column_of_zeros_too():
    with pytest.raises(InputError, match="'price' is 0 in every row"):
        rm_gym.fit(stays(count=50).assign(price=0), 3)
