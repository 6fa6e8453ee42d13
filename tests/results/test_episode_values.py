"""Intervals over training runs are right, or say why they are not."""

import math
import pickle
import re

import numpy as np
import pytest
from helpers import FIXTURES, QUICK_BENCHMARK

import rm_gym
from rm_gym import InputWarning, Runs, evaluate


@pytest.fixture(scope="module")
def with_runs():
    return evaluate("two-class", {"mine": Runs(["t2", "oa", "lp"]), "bayes": "bayes"}, 100)


def test_an_interval_over_runs_follows_the_values_through_arithmetic(with_runs, tmp_path):
    with_runs.save(tmp_path / "result.json")
    copies = [rm_gym.Result.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(with_runs))]
    table = np.asarray(with_runs.hindsight) - with_runs.runs["mine"]
    se = math.sqrt(table.mean(axis=0).var(ddof=1) / 100 + table.mean(axis=1).var(ddof=1) / 3)
    for result in (with_runs, *copies):
        regret = result.regret["mine"]
        assert result.estimate(-regret / 100).se == pytest.approx(se / 100)
        assert result.estimate(table).se == pytest.approx(se)
        difference = result.estimate(result.revenue["mine"] - result.revenue["bayes"])
        assert difference.halfwidth == pytest.approx(result.compare("mine", "bayes").halfwidth)
        assert result.estimate(100 * result.index["mine"]).se == pytest.approx(
            100 * result.estimate(result.runs["mine"] / np.asarray(result.hindsight)).se
        )
        regret *= 3
        assert result.estimate(regret).se == pytest.approx(3 * se)


@pytest.mark.parametrize("change", [np.array, np.sqrt, lambda values: values[:50]])
def test_values_that_have_lost_their_runs_get_a_warning(with_runs, change):
    with pytest.warns(InputWarning, match="which policy they belong to"):
        with_runs.estimate(change(with_runs.regret["mine"]))


def test_runs_that_are_one_agent_are_named_in_a_caution(with_runs, tmp_path):
    agent = FIXTURES / "format-1" / "agent"
    runs = {"mine": Runs([agent, "t2", agent])}
    result = evaluate("two-class", runs, 5)
    (caution,) = result.cautions
    assert re.search(r"Runs 1 \(.*\) and 3 \(", caution) and not with_runs.cautions
    result.save(tmp_path / "result.json")
    assert "Caution: mine" in repr(rm_gym.Result.load(tmp_path / "result.json"))
    assert (
        "Caution"
        in rm_gym.benchmark(runs, {"own": ["two-class"]}, **QUICK_BENCHMARK).tasks[0].notes["mine"]
    )
