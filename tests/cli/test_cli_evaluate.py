"""`rm-gym evaluate` and `rm-gym report`."""

import json
import re

import pytest
from helpers import EXAMPLES, run_python

import rm_gym


def test_the_default_table_fits_80_columns(cli):
    code, out, _ = cli("evaluate", "--episodes", 50)
    assert code == 0
    assert max(map(len, out.splitlines())) <= 80
    assert re.findall(r"^(\w+) .*%  ", out, re.MULTILINE) == ["t2", "lp", "oa", "ppo"]


def test_json_has_the_documented_keys_and_the_order_given(cli):
    names = ["oa", "t2,admission=counter", "lp"]
    summary = json.loads(
        cli("evaluate", *(f"-p{name}" for name in names), "--json", "--seed", 3).out
    )
    assert summary == rm_gym.evaluate(policies=names, seed=3).summary()
    wanted = {"format": 1, "problem": "reiman-wang", "scale": 1, "episodes": 1000, "seed": 3}
    assert summary.items() >= (wanted | {"fluid_bound": 23040}).items()
    assert [policy["name"] for policy in summary["policies"]] == names
    assert summary["policies"][2]["first_resolve"] is None
    assert json.loads(cli("evaluate", "--episodes", 1, "--json").out)["hindsight_se"] is None


@pytest.mark.parametrize("workers", [1, 2])
def test_a_policy_that_prints_leaves_the_json_clean(workers, tmp_path):
    code = "import os\nclass Loud:\n def accept(*_): print('hi'); return os.write(1, b'hi') > 0"
    (tmp_path / "loud.py").write_text(code)
    arguments = [
        "two-class",
        "-p",
        f"{tmp_path}/loud.py:Loud",
        "--episodes",
        2,
        "--workers",
        workers,
    ]
    assert (
        json.loads(run_python("", "-m", "rm_gym", "evaluate", *arguments, "--json"))["episodes"]
        == 2
    )


def test_a_saved_result_gives_the_same_self_contained_report(cli, tmp_path):
    result, first, second = (tmp_path / name for name in ("r.json", "1.html", "2.html"))
    inputs = [EXAMPLES / "two-legs.xlsx", "--arrivals", EXAMPLES / "requests.csv", "--integer"]
    assert cli("evaluate", *inputs, "--out", result, "--report", first).code == 0
    assert cli("report", result, "--out", second).code == 0
    page = first.read_text()
    assert page == second.read_text()
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}
    assert all(part in page for part in ("5 recorded episodes", "wrong accepts", "AC saver"))
