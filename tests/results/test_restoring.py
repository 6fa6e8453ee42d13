import json

import pytest

import rm_gym
from rm_gym import InputError, Result


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 4}, "Upgrade rm-gym"),
        ({"kind": 1}, "not a saved result"),
        ({"hindsight": [1]}, "damaged"),
    ],
)
def test_a_bad_result_file_is_refused(change, message, tmp_path):
    path = tmp_path / "result.json"
    rm_gym.evaluate("two-class", ["lp"], 3).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        Result.load(path)


@pytest.mark.parametrize("damage", [{"forecast": {}}, {"bounds": []}, {"calendar": {}}])
def test_an_empty_entry_in_place_of_null_is_refused_as_damage(damage, tmp_path):
    path = tmp_path / "result.json"
    rm_gym.evaluate("two-class", ["fcfs"], episodes=3).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(rm_gym.InputError, match="damaged"):
        rm_gym.Result.load(path)
