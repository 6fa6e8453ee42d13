"""A saved result keeps the counts of a few classes, and says which it lacks."""

import base64
import json
import zlib

import numpy as np
import pytest
from helpers import FIXTURES, one_leg

import rm_gym
from rm_gym import InputError, Result

STORED = FIXTURES / "format-4" / "result-with-acceptance.json"


def test_a_stored_result_has_the_counts_that_its_evaluation_gives(tmp_path):
    stored = Result.load(STORED)
    stored.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(STORED.read_text())
    fresh = rm_gym.evaluate(stored.problem, list(stored.policies), stored.episodes, stored.seed)
    np.testing.assert_equal(
        vars(stored.acceptance("t2", "low")), vars(fresh.acceptance("t2", "low"))
    )


@pytest.mark.parametrize("requests", [255, 256, 70_000])
def test_large_counts_are_saved_whole(requests, tmp_path):
    episode = (np.full(requests, 0.01), np.zeros(requests, int))
    rm_gym.evaluate(one_leg([1], [1], 0), "fcfs", arrivals=[episode]).save(tmp_path / "result.json")
    assert Result.load(tmp_path / "result.json").acceptance("fcfs", 0).requests[0, 0] == requests
    assert json.loads((tmp_path / "result.json").read_text())["format"] == 1


def test_a_class_that_was_left_out_of_the_file_is_refused(tmp_path):
    problem = one_leg([1] * 10, [1] * 10, 100)
    classes = np.repeat(np.arange(10), np.arange(1, 11))  # The first two classes are the rarest.
    result = rm_gym.evaluate(problem, "fcfs", arrivals=[(np.full(55, 0.5), classes)])
    result.save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json")
    assert result.acceptance("fcfs", "2").requests.sum() == 2
    assert loaded.acceptance("fcfs", "3").requests.sum() == 3
    with pytest.raises(InputError, match=r"class '2' was left out .* Choose from '10', '9'"):
        loaded.acceptance("fcfs", "2")


@pytest.mark.parametrize("release", ["format-1", "format-2", "format-3"])
def test_a_result_of_an_earlier_release_says_that_it_has_no_counts(release):
    result = Result.load(FIXTURES / release / "result.json")
    with pytest.raises(InputError, match="earlier releases"):
        result.acceptance(next(iter(result.policies)), 0)


def as_counts(content):
    return dict.fromkeys(["t2", "fcfs"], base64.b64encode(content).decode())


@pytest.mark.parametrize(
    "change",
    [
        {"class": 2},
        {"resource": 1},
        {"rows": 50},
        {"rows": 10**9},
        {"row_height": 0},
        {"counts": {}},
        {"counts": as_counts(b"not compressed")},
        {"counts": as_counts(zlib.compress(bytes(10**6)))},
    ],
)
def test_damaged_counts_are_refused_on_loading(change, tmp_path):
    document = json.loads(STORED.read_text())
    document["acceptance"]["classes"][0] |= change
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        Result.load(tmp_path / "result.json")
