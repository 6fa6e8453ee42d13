"""The benchmark, its scores and outputs, and the penalised bound."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import small_problem

import rm_gym
from rm_gym import InputError
from rm_gym.studies.standings import Task


def test_the_score_is_a_geometric_mean_and_its_bootstrap_keeps_episodes_paired():
    t2 = np.random.default_rng(0).exponential(100, 400)
    noisy = np.random.default_rng(1).normal(100, 20, 400)
    tasks = [
        Task("classic-v1", "a", {"t2": t2, "mine": t2 / 2}, None, {}),
        Task("large-v1", "b", {"t2": t2, "mine": t2 / 8}, None, {}),
        Task("large-v1", "c", {"t2": np.full(400, 100.0), "noisy": noisy}, None, {}),
    ]
    result = rm_gym.Benchmark(tasks, ["mine"], [])
    assert result.score("mine") == pytest.approx((0.25, 0.25, 0.25, 2))
    assert result.score("mine", "large").value == pytest.approx(0.125)
    assert result.score("noisy", "classic-v1") is None
    _, low, high, _ = result.score("noisy")
    assert (high - low) / 2 == pytest.approx(1.96 * 0.2 / 20, rel=0.15)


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


def test_the_command_writes_every_form(small_suites, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = ["--out", "b.json", "--markdown", "b.md", "--latex", "b.tex", "--figure", "b.svg"]
    summary = json.loads(cli("benchmark", "-p", "irt", "--json", *files).out)
    assert summary == rm_gym.Benchmark.load("b.json").summary()
    assert summary["scores"]["t2"] == {"value": 1, "low": 1, "high": 1, "problems": 4}
    assert any("mean-field, on single-leg in large-v1" in note for note in summary["notes"])
    score = f"{summary['scores']['irt']['value']:.3f}"
    assert f"| irt | {score}" in Path("b.md").read_text()
    assert f"irt & {score}" in Path("b.tex").read_text()
    assert "irt" in Path("b.svg").read_text()
    assert "Did you mean 'bayes'" in cli("benchmark", "-p", "bays").err
    with pytest.raises(InputError, match="none of the problems"):
        rm_gym.benchmark("exact-dp", "bookings-v1")


def test_names_stay_text_in_markdown_and_latex():
    regrets = dict.fromkeys(["t2", r"[a_b|*c* <i> \input{x} 5%"], np.array([1.0, 2.0]))
    result = rm_gym.Benchmark([Task("classic-v1", "a", regrets, None, {})], [], [])
    assert r"\[a_b\|\*c\* &lt;i&gt; \\input{x} 5%" in result.to_markdown()
    assert r"\textbackslash{}input\{x\} 5\%" in result.to_latex()


@pytest.mark.parametrize("demand", ["periods", "time-varying"])
def test_the_penalised_bound_lies_between_the_optimum_and_the_lagrangian(demand):
    tightened = []
    for seed in range(6):
        found = rm_gym.bounds(small_problem(demand, seed), episodes=2, exact=True)
        assert (
            found.exact - 3 * found.penalised.se - 1e-6 <= found.penalised.mean <= found.lagrangian
        )
        tightened.append(
            (found.lagrangian - found.penalised.mean) / (found.lagrangian - found.exact + 1e-6)
        )
    assert max(tightened) > 0.3


def test_a_gap_to_the_penalised_bound_carries_its_error(tmp_path):
    result = rm_gym.evaluate(small_problem("periods", 1), ["bayes"], 2000, gap=True)
    assert result.summary()["tightest_bound"]["name"] == "penalised"
    (entry,) = result.summary()["policies"]
    assert entry["gap_halfwidth"] > result.estimate(result.revenue["bayes"]).halfwidth
    result.save(tmp_path / "result.json")
    assert rm_gym.Result.load(tmp_path / "result.json").summary() == result.summary()
