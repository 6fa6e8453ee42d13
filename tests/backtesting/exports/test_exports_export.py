"""Rows that cannot be right."""

import pytest
from booking_tables import money, played, stays

from rm_gym import InputError


def test_bad_rows_are_counted_and_can_be_skipped():
    table = stays().astype(object)
    table.loc[[3, 5], "arrival"], table.loc[8, "price"] = "2023-02-29", "free?"
    with pytest.raises(InputError, match=r"row 3.*3 rows cannot be right; --skip-bad-rows"):
        played(table)
    result = played(table, skip_bad_rows=True)
    assert [*result.hindsight, *result.revenue["fcfs"]] == money(played(table.drop([3, 5, 8])))
    assert "3 rows cannot be right" in result.cautions[0]
