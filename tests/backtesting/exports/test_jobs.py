import pytest
from visit_tables import STARTS, read

from rm_gym import InputError

ACCOUNTS = """\
JobID|State|Start|End|Elapsed|AllocCPUS|ReqMem
700|COMPLETED|2025-03-17T09:00:00|2025-03-18T11:00:00|1-02:00:00|4|4G
700.batch|COMPLETED|2025-03-17T09:00:00|2025-03-18T11:00:00|1-02:00:00|4|
700.0|COMPLETED|2025-03-17T09:00:05|2025-03-17T10:00:05|01:00:00|4|
701_1|FAILED|2025-03-17T10:00:00|2025-03-17T10:45:10|00:45:10|1|512M
701_1.extern|COMPLETED|2025-03-17T10:00:00|2025-03-17T10:45:10|00:45:10|1|
701_[2-9]|PENDING|Unknown|Unknown|00:00:00|0|512M
702+0|COMPLETED|2025-03-17T11:00:00|2025-03-17T12:00:00|01:00:00|2|1.50T
702+1|COMPLETED|2025-03-17T11:00:00|2025-03-17T12:00:00|01:00:00|8|0?
702+1.0|COMPLETED|2025-03-17T11:00:00|2025-03-17T12:00:00|01:00:00|8|
703|CANCELLED by 5|None|2025-03-17T12:00:00|00:00:00|0|1G
704|RUNNING|2025-03-17T13:00:00|Unknown|2-00:00:00|16|1G
"""


@pytest.mark.parametrize("columns", [{}, {"duration": "Elapsed"}])
def test_only_the_jobs_that_ran_to_their_end_are_visits(columns, tmp_path):
    (tmp_path / "sacct.txt").write_text(ACCOUNTS)
    reading = read(tmp_path / "sacct.txt", ["AllocCPUS", "ReqMem"], columns=columns)
    assert reading.visits.durations.tolist() == [93_600, 2710, 3600, 3600]
    assert reading.visits.uses["AllocCPUS"].tolist() == [4, 1, 2, 8]
    assert reading.visits.uses["ReqMem"].tolist() == [4, 0.5, 1536, 0]
    assert "counted in gigabytes" in reading.notes
    assert reading.left_out == {
        "that are steps of a job": 4,
        "that never started": 2,
        "that have not ended": 1,
    }


def jobs(**columns):
    return {"start": STARTS[:2], "duration": "1:00:00"} | columns


@pytest.mark.parametrize("ids", [["700.server", "701.server"], ["700.0", "701.0"]])
def test_an_id_with_a_dot_is_no_step_unless_its_job_is_listed(ids):
    reading = read(jobs(JobID=ids))
    assert not reading.left_out
    assert not reading.cautions


def test_steps_without_their_jobs_count_with_a_caution():
    assert "steps without their jobs" in read(jobs(JobID=["700.batch", "701.batch"])).cautions


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("ReqMem", ["4000Mc", "4Gn"], "for each node or CPU"),
        ("ReqMem", ["4G", "4000"], "is no size like the others"),
        ("tokens", ["4K", "8K"], "is not a number"),
    ],
)
def test_a_size_that_is_in_doubt_is_refused(heading, cells, message):
    with pytest.raises(InputError, match=message):
        read(jobs(**{heading: cells}), [heading])
