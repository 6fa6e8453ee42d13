import pytest
from booking_tables import played, stays

from rm_gym import InputError


def test_a_repeated_id_that_is_no_stay_is_refused():
    table = stays().assign(**{"Reservation Number": lambda t: t.index.where(t.index != 9, 4)})
    with pytest.raises(InputError, match="'Reservation Number' has '4' in rows 4, 9"):
        played(table)
    assert played(table, columns={"id": "none"}).episodes == 3
