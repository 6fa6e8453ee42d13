import pytest
from booking_tables import played, stays, words

from rm_gym import InputError


def test_an_unknown_status_is_asked_for_and_an_undated_cancellation_is_drawn():
    table = stays().assign(Status=lambda t: words(t, "Checked out", "Z")).drop(columns="cancelled")
    with pytest.raises(InputError, match=rf"'Z' \({(table.Status == 'Z').sum()}: unknown"):
        played(table)
    result = played(table, status={"z": "cancelled"})
    assert result.hindsight.tolist() == played(stays()).hindsight.tolist()
    assert "each was drawn" in result.cautions[0]
    ignored = played(table, status={"Z": "ignore"})
    assert ignored.cancellations["fcfs"].sum() == 0 < result.cancellations["fcfs"].sum()
