import re

import numpy as np
import pytest
from helpers import EXAMPLES, QUICK_BENCHMARK

import rm_gym
from rm_gym import InputError, PolicyError, Runs
from rm_gym.studies.suites import SUITES


def test_it_plays_the_episodes_of_evaluate_and_takes_functions_of_the_problem(small_suites):
    asked = []

    def mine(problem):
        asked.append((problem.name, problem.scale))
        return None if problem.cancellations else "frequent"

    result = rm_gym.benchmark(
        {"mine": mine, "greedy": lambda observations: np.ones(len(observations), int)},
        ["classic", "bookings"],
        workers=2,
    )
    assert asked == [("two-class", 1), ("single-leg", 1), ("overbooking", 1)]
    expected = rm_gym.evaluate("single-leg", ["frequent", "fcfs", "t2"], 40).regret
    for ours, theirs in zip(["mine", "greedy", "t2"], expected.values(), strict=True):
        np.testing.assert_array_equal(result.tasks[1].regrets[ours], theirs)
    assert result.score("mine").problems == 2 and result.ranked()[-1] == "mine"
    assert "not comparable" in str(result)
    assert 200 < result.tasks[1].floor < 269 + 10


def test_a_suite_of_ones_own_with_ones_own_rivals(tmp_path, cli):
    problems = ["two-class", EXAMPLES / "two-legs.csv", "servers"]
    policies = {"mine": Runs(["lp", "oa"]), "rule": f"{EXAMPLES}/patient.py:patient"}
    result = rm_gym.benchmark(
        policies, {"mine": problems}, rivals=["bayes"], floors=False, episodes=50
    )
    assert "not the standard benchmark" in result.notes[0]
    assert result.policies == ["mine", "rule", "t2", "bayes"]
    assert result.compare("rule", "bayes") == (1, 1, 1, 2)
    means = result.to_dataframe().groupby(["policy", "problem"]).regret.mean()
    assert result.score("mine").value == pytest.approx(
        (means["mine"] / means["t2"]).prod() ** (1 / 3)
    )
    result.save(tmp_path / "own.json")
    assert rm_gym.Benchmark.load(tmp_path / "own.json").summary() == result.summary()
    assert cli("report", tmp_path / "own.json", "--out", tmp_path / "page.html").code == 0
    with pytest.raises(InputError, match="cannot name a suite"):
        rm_gym.benchmark([], {"classic-v1": problems})


def test_a_benchmark_names_the_run_or_the_problem_that_failed(tmp_path):
    suite = {"own": ["two-class"]}
    with pytest.raises(InputError, match="trained on 3 resources"):
        rm_gym.benchmark({"mine": Runs(["t2", "ppo"])}, suite, **QUICK_BENCHMARK)
    with pytest.raises(InputError, match=re.escape(str(tmp_path))):
        rm_gym.benchmark({"mine": Runs(["t2", tmp_path])}, suite, **QUICK_BENCHMARK)
    failing = rm_gym.BatchPolicy(lambda observations: 1 / 0)
    with pytest.raises(PolicyError, match="On two-class in own: Policy 'mine' failed"):
        rm_gym.benchmark({"mine": failing}, suite, **QUICK_BENCHMARK)


def test_in_the_unknown_suite_a_function_of_the_problem_gets_only_the_forecast(monkeypatch):
    suite = SUITES["unknown-v1"]._replace(problems=("two-class",), episodes=10)
    monkeypatch.setitem(SUITES, "unknown-v1", suite)
    given = []

    def mine(problem):
        given.append(problem.rates.tolist())
        return "bayes"

    (task,) = rm_gym.benchmark({"mine": mine}, "unknown").tasks
    assert given == [[16 * 45, 16 * 45]]
    assert {"adaptive", "air", "dual-descent", "general"} < set(task.regrets)
    expected = rm_gym.evaluate("two-class", ["bayes", "air"], 10, scale=16, forecast="unknown")
    np.testing.assert_array_equal(task.regrets["mine"], expected.regret["bayes"])
    np.testing.assert_array_equal(task.regrets["air"], expected.regret["air"])
