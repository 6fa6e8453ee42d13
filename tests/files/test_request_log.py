import pytest
from helpers import small_problem
from problem_files import EXPECTED, order_of

import rm_gym
from rm_gym import InputError, InputWarning, load_arrivals

LOG = "episode,time,class\n10,0.5,AB flex\n2,0.75,Zürich\n2,0.25,AB flex\n2,0.25,Zürich\n"
SAME_LOG = {
    "clean": LOG,
    "utf-16": LOG.encode("utf-16"),
    "decimal commas": LOG.replace(",", ";").replace(".", ","),
    "case and spaces": "Bookings\n" + LOG.upper().replace(",", " , "),
    "labels": LOG.replace("\n2,", "\nday 2,").replace("\n10,", "\nday 10,"),
    "labels as floats": LOG.replace("2,0.75", "2.0,0.75"),
}


@pytest.mark.parametrize("form", SAME_LOG)
def test_a_log_is_sorted_and_equal_times_keep_their_order(form, written):
    episodes = load_arrivals(written(SAME_LOG[form]), EXPECTED)
    listed = [(times.tolist(), classes.tolist()) for times, classes in episodes]
    assert listed == [([0.25, 0.25, 0.75], [1, 0, 0]), ([0.5], [1])]


def test_a_log_needs_no_episode_column_and_may_be_a_workbook_with_numbered_classes(workbook):
    path = workbook([["class", "time"], [2, 1], [1.0, 0.5]])
    ((times, classes),) = load_arrivals(path, small_problem())
    assert (times.tolist(), classes.tolist()) == ([0.5, 1], [0, 1])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.75,Zürich", "0.75,Zurich", "row 3, column 'class': Unknown class 'Zurich'.*'Zürich'"),
        ("0.75", "75", "row 3, column 'time': '75' is not a time from 0 to 1"),
        ("0.75", "nan", "row 3, column 'time'"),
        ("0.75", "0,75", "row 3, column 4"),
        ("10,", ",", "row 2, column 'episode': the cell is empty"),
        ("episode", "episod", 'write "episode"'),
        ("episode", "1,0.1,Zürich\nepisode", "row 1.*above the header"),
        (LOG, "time,class\n", "no requests"),
    ],
)
def test_a_faulty_log_is_refused_with_its_row(old, new, message, written):
    with pytest.raises(InputError, match=message):
        load_arrivals(written(LOG.replace(old, new)), EXPECTED)


def test_a_log_says_what_is_in_doubt_or_left_out(tmp_path):
    with pytest.warns(InputWarning, match="01 February 2026 or 02 January 2026"):
        order_of(["01/02/2026", "02/01/2026"], tmp_path)
    (path := tmp_path / "log.csv").write_text("episode,time,class,price,seats\n1,0.1,high,9,4\n")
    with pytest.warns(InputWarning, match="left out: 'price', 'seats'"):
        rm_gym.load_arrivals(path, "two-class")
    path.write_text("time,class\n45,high\n")
    with pytest.raises(InputError, match="count down, 1 - days / horizon"):
        rm_gym.load_arrivals(path, "two-class")
