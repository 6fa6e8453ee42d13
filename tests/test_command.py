import base64
import csv
import json
import os
import re
from xml.etree import ElementTree

import pytest
from helpers import EXAMPLES, run_python

import rm_gym
from rm_gym.baselines.table import BASELINES
from rm_gym.problems.builtin import PROBLEMS

HOSTILE = ["<script>alert(1)</script>", "=1+1", "[bold]", "$x^$", "_hidden", "\x1b[2J", "東京"]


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


def test_tables_are_plain_where_the_terminal_has_only_ascii():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = run_python("", "-m", "rm_gym", "evaluate", "-p", "lp", "--episodes", 5, env=environment)
    assert ("\\" in out, "-----" in out, " +- " in out) == (False, True, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("evaluate -p bays", "Did you mean 'bayes'"),
        ("evaluate reimann-wang", "Did you mean 'reiman-wang'"),
        ("evaluate nowhere.toml", "Cannot read nowhere.toml"),
        ("evaluate --episodes -5", "episodes is -5"),
        ("evaluate --scale nan", "scale is nan"),
        ("evaluate --episode 5", "--episodes"),
        ("evaluate --episodes 9999999 --out nowhere/result.json", "Cannot write"),
        ("evaluate --episodes 9999999 --report .", "is a folder"),
        ("evaluate --out result.csv", "use --csv"),
        ("evaluate mine.json --out mine.json", "would be overwritten"),
        ("scaling --scales 1,x", "--scales is '1,x'"),
        ("scaling --figure figure.doc", ".png, .pdf or .svg"),
        ("show hotel --exact", "states"),
        ("report nowhere.json --out page.html", "Cannot read"),
        ("reproduce --out paper --episodes 1", "episodes is 1"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(arguments, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, err = cli(*arguments.split())
    assert (code, out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in err


def test_list_names_everything_within_80_columns(cli):
    out = cli("list").out
    assert all(name in out for name in [*BASELINES, *PROBLEMS, "admission=random|counter"])
    assert max(map(len, out.splitlines())) <= 80


def test_show_gives_the_plan_and_ordered_bounds(cli):
    shown = json.loads(cli("show", "two-class", "--exact", "--json").out)
    assert [entry["allocation"] for entry in shown["classes"]] == [30, 20]
    assert shown["resources"][0]["bid_price"] == 90
    assert shown["exact_optimum"] <= shown["lagrangian_bound"] < shown["hindsight"]
    assert "5,700.0" in cli("show", "two-class").out


def test_scaling_prints_json_and_draws_a_figure(cli, tmp_path):
    done = cli("scaling", "--scales", "1,2", "--json", "--figure", tmp_path / "k.pdf")
    assert json.loads(done.out)["scales"] == [1, 2]
    assert (tmp_path / "k.pdf").read_bytes().startswith(b"%PDF")
    assert "growth exponent" in cli("scaling", "--scales", "1").out


def test_a_saved_result_gives_the_same_self_contained_report(cli, tmp_path):
    result, first, second = (tmp_path / name for name in ("r.json", "1.html", "2.html"))
    inputs = [EXAMPLES / "two-legs.xlsx", "--arrivals", EXAMPLES / "requests.csv", "--integer"]
    assert cli("evaluate", *inputs, "--out", result, "--report", first).code == 0
    assert cli("report", result, "--out", second).code == 0
    page = first.read_text()
    assert page == second.read_text()
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}
    assert all(part in page for part in ("5 recorded episodes", "wrong accepts", "AC saver"))


def test_names_stay_text_everywhere(cli, tmp_path):
    count = len(HOSTILE)
    problem = rm_gym.Problem(
        range(1, count + 1), [3] * count, [9] * count, [[1] * count] * count,
        class_names=HOSTILE, resource_names=HOSTILE, name=HOSTILE[0],
    )  # fmt: skip
    rm_gym.save_problem(problem, tmp_path / "p.json")
    policies = dict.fromkeys(HOSTILE, "t2")
    result = rm_gym.evaluate(problem, policies, 5)
    for text in (cli("show", tmp_path / "p.json").out, repr(result)):
        assert "\x1b" not in text
        assert all(name in text for name in HOSTILE[1:5])
    rm_gym.write_report(result, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    for markup in (page, result._repr_html_()):
        assert "<script" not in markup
        assert "&lt;script&gt;" in markup
    pictures = [
        ElementTree.fromstring(base64.b64decode(svg)) for svg in re.findall('base64,(.*?)"', page)
    ]
    drawn = {text.strip() for picture in pictures for text in picture.itertext()}
    assert drawn >= {*HOSTILE[:5], "東京"}
    rm_gym.plot_scaling(rm_gym.scaling(problem, policies, [1, 2], 5), tmp_path / "k.svg")
    assert set(ElementTree.parse(tmp_path / "k.svg").getroot().itertext()) >= set(HOSTILE[:5])


def test_the_report_of_a_large_network_sums_the_smaller_classes(tmp_path):
    result = rm_gym.evaluate(rm_gym.generators.random_network(), ["lp"], 1)
    rm_gym.write_report(result, tmp_path / "page.html")
    assert re.findall(r"(\d+) other classes", (tmp_path / "page.html").read_text()) == ["90", "60"]


def test_after_compile_nothing_is_left_to_compile(cli):
    done = cli("compile", "overbooking", "-p", "t2")
    assert (done.code, "4 of 4" in done.err) == (0, True)
    code = """
import logging, sys, rm_gym
logging.basicConfig(level="INFO", stream=sys.stdout)
rm_gym.evaluate("overbooking", ["t2"], 3).breakdown()
rm_gym.NetworkRMEnv("overbooking", observation="features").reset()
env = rm_gym.NetworkRMEnv("overbooking")
env.reset()
env.branch().step(1)
"""
    assert run_python(code) == ""


def test_reproduce_writes_each_figure_with_its_data(cli, tmp_path):
    assert cli("reproduce", "--out", tmp_path, "--largest-scale", 16, "--episodes", 1000).code == 0

    def rows(name):
        return list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))

    for stem in [*(f"figure-{number}" for number in range(1, 6)), "theorem-3.1", "renewal"]:
        assert all((tmp_path / f"{stem}.{kind}").stat().st_size for kind in ("png", "pdf", "csv"))
    assert [row["k"] for row in rows("table-2")] == ["1", "2", "4", "8", "16"]
    for row in rows("table-2"):
        assert float(row["resolve_time"]) == pytest.approx(float(row["paper"]), abs=0.02)
    fixed = [row for row in rows("theorem-3.1") if row["policy"] == "best fixed limit"]
    assert all(float(row["over_sqrt_k"]) > 150 for row in fixed[:5])
    assert all(float(row["regret"]) == 0 for row in fixed[5:])
    assert "t = 1.47" in (tmp_path / "index.html").read_text()


def test_help_loads_no_heavy_library():
    code = """
import sys
from rm_gym.cli import main
try:
    main(["--help"])
finally:
    print(sorted({"numba", "scipy", "matplotlib", "torch"} & sys.modules.keys()))
"""
    assert run_python(code).endswith("[]\n")
