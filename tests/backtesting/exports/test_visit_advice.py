"""What a user is told about tables of visits that could be read in a wrong way."""

import pandas as pd
import pytest

import rm_gym
from rm_gym import InputError

pytestmark = pytest.mark.filterwarnings("ignore:The capacity never binds")

STARTS = pd.Series(pd.date_range("2025-03-03 08:00", periods=40, freq="4h"))
ENDS = STARTS + pd.Timedelta(hours=1)
JOBS = pd.DataFrame({"gpu_num": [1, 8] * 20, "start": STARTS, "end": ENDS})


def cautions(table, capacity=2, **options):
    return " ".join(rm_gym.fit(table, capacity, **options).cautions)


def test_a_column_of_gpus_is_suggested_until_it_is_used():
    assert "--capacity 'gpu_num=50%'" in cautions(JOBS)
    assert "gpu_num=50%" not in cautions(JOBS, {"gpu_num": 4})


def test_a_capacity_with_a_wrong_name_leads_to_the_columns():
    with pytest.raises(InputError, match=r"capacity of 'gpu' needs a column.*gpu_num"):
        rm_gym.fit(JOBS, {"gpu": 4})


def test_many_ends_at_exactly_midnight_get_a_caution():
    ends = ENDS.dt.strftime("%H:%M:%S")
    calls = pd.DataFrame({"start": STARTS, "end": ends})
    assert "exactly 0:00" not in cautions(calls)
    assert "exactly 0:00 in 10 rows" in cautions(
        calls.assign(end=ends.mask(ends.index < 10, "0:00:00"))
    )


def test_a_request_without_a_start_never_started():
    pods = pd.DataFrame(
        {
            "creation_time": STARTS - pd.Timedelta(minutes=5),
            "deletion_time": ENDS,
            "scheduled_time": STARTS.mask(STARTS.index % 10 == 0),
        }
    )
    notes = " ".join(rm_gym.fit(pods, 2).notes)
    assert "'scheduled_time' as start" in notes
    assert "4 that never started" in notes


def test_a_start_without_a_date_is_told_how_to_get_one():
    table = pd.DataFrame({"a": STARTS.dt.strftime("%H:%M"), "b": ENDS.dt.strftime("%H:%M")})
    with pytest.raises(InputError, match=r"start=Date\+a"):
        rm_gym.fit(table, 2, columns={"start": "a", "end": "b"})


def test_a_table_parted_by_spaces_is_told_so(written):
    with pytest.raises(InputError, match="If spaces part its columns"):
        rm_gym.fit(written("Start End\n2025-03-03T08:00 2025-03-03T09:00\n"), 2)
