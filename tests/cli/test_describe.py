"""`rm-gym list`, `rm-gym show` and `rm-gym compile`."""

import json

from helpers import run_python

from rm_gym.baselines.table import BASELINES
from rm_gym.problems.builtin import PROBLEMS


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


def test_after_compile_nothing_is_left_to_compile(cli):
    done = cli("compile", "overbooking", "-p", "t2")
    assert (done.code, "4 of 4" in done.err) == (0, True)
    code = """
import logging, sys, rm_gym
logging.basicConfig(level="INFO", stream=sys.stdout)
result = rm_gym.evaluate("overbooking", ["t2"], 3)
result.breakdown()
result.acceptance("t2", 0)
rm_gym.NetworkRMEnv("overbooking", observation="features").reset()
env = rm_gym.NetworkRMEnv("overbooking")
env.reset()
env.branch().step(1)
"""
    assert run_python(code) == ""


def test_show_does_not_ask_for_exact_when_it_was_given(cli):
    problem = "servers"
    assert "add --exact" in cli("show", problem, "--episodes", 2).out
    assert "add --exact" not in cli("show", problem, "--episodes", 2, "--exact").out
