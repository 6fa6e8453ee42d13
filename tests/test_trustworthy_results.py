"""Scores, intervals and forecasts are right, or say why they are not."""

import json
import math
import os
import pickle
import re
import tempfile

import numpy as np
import pytest
from helpers import FIXTURES, holding_problem, one_leg, run_python

import rm_gym
from rm_gym import InputError, InputWarning, PolicyError, Runs, evaluate
from rm_gym.baselines.table import HOLDING_BASELINES
from rm_gym.model.net import net_problem
from rm_gym.problems.builtin import PROBLEMS
from rm_gym.studies.scores import Task
from rm_gym.support.files import check_writable

QUICK = {"rivals": [], "floors": False, "episodes": 20}


def scored(unit, seats):
    problems = [one_leg([130 * unit, 90 * unit], [30, 60], one, name=f"{one}") for one in seats]
    return rm_gym.benchmark(["lp", "bayes"], {"mine": problems}, **QUICK)


def test_a_score_is_the_same_in_any_currency():
    assert scored(1e-13, [50]).score("lp") == pytest.approx(scored(1, [50]).score("lp"))


def test_without_regret_a_score_is_undefined_and_says_why(tmp_path):
    result = scored(0.1, [50, 300])
    assert all(map(math.isnan, result.score("lp")[:3]))
    assert re.search(r"lp +undefined", repr(result))
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert any("On 300 in mine, there is no regret for" in note for note in summary["notes"])
    assert result.ranked()[0] == "bayes"
    rm_gym.write_report(result, tmp_path / "page.html")
    assert "Some scores are undefined" in (tmp_path / "page.html").read_text()


def test_regret_in_one_episode_alone_gives_a_score_without_an_interval():
    regrets = {"t2": np.eye(50)[0], "mine": np.ones(50)}
    result = rm_gym.Benchmark([Task("own", "rare", regrets, None, {})], ["mine"], [])
    value, low, high, _ = result.score("mine")
    assert value == pytest.approx(50) and math.isnan(low) and math.isnan(high)
    assert "play more episodes" in result.summary()["notes"][0]


def test_a_missing_growth_exponent_is_explained():
    study = rm_gym.scaling(one_leg([0.1, 0.7], [3, 6], 100), ["fcfs"], [1, 2], 5)
    assert "no regret at k = 1" in study.summary()["notes"][0]


@pytest.mark.parametrize("high", [1.02, 3, 8, 25, 200, 1e5])
def test_the_figure_of_scores_labels_two_ticks_on_any_range(high, tmp_path):
    regrets = {"t2": np.ones(4), "mine": np.full(4, high)}
    result = rm_gym.Benchmark([Task("own", "one", regrets, None, {})], ["mine"], [])
    rm_gym.plot_benchmark(result, tmp_path / "scores.svg")
    assert len(re.findall(r">[\d.,]+</text>", (tmp_path / "scores.svg").read_text())) >= 2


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
        "Caution" in rm_gym.benchmark(runs, {"own": ["two-class"]}, **QUICK).tasks[0].notes["mine"]
    )


@pytest.mark.parametrize("policy", [one for one in HOLDING_BASELINES if one != "general-v2"])
def test_the_true_mean_duration_never_reaches_a_policy(policy):
    forecast = holding_problem().replace(holding=rm_gym.Holding([0.1, 0.2, 0.15, 0.3, 0.1]))
    truth = forecast.replace(holding=rm_gym.Holding([0.9, 0.01, 0.5, 0.02, 0.3]))
    arrivals = [
        {"time": one.times, "class": one.classes, "duration": one.durations}
        for one in rm_gym.sample_arrivals(forecast, 10)
    ]
    right, wrong = (
        evaluate(problem, [policy], arrivals=arrivals, forecast=forecast).blocking[policy]
        for problem in (forecast, truth)
    )
    np.testing.assert_array_equal(right, wrong)


def test_a_note_says_which_agents_a_scaled_forecast_does_not_reach():
    notes = evaluate("reiman-wang", ["ppo", "general", "t2"], 2, forecast_scale=2).notes
    assert [note.partition(":")[0] for note in notes if "forecast_scale" in note] == ["ppo"]
    assert not evaluate("reiman-wang", ["ppo"], 2).notes


def test_price_bands_grow_so_that_regret_does_not_grow_with_the_scale():
    problem = one_leg([1], [1000], 300, price_cv=0.5)
    small, large = (
        evaluate(problem, ["bayes", "bayes,bands=8"], 20, scale=scale).regret for scale in (1, 30)
    )
    assert large["bayes"].mean() < 3 * small["bayes"].mean()
    assert large["bayes,bands=8"].mean() > 10 * small["bayes,bands=8"].mean()


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_bands_of_a_built_in_problem_do_not_grow_at_scale_1(name):
    problem = rm_gym.load_problem(name)
    assert (
        net_problem(problem, "growing", True).problem == net_problem(problem, "few", True).problem
    )


def test_a_limit_on_the_bands_is_noted(monkeypatch):
    monkeypatch.setattr("rm_gym.model.bands._MOST_GROWN_BANDS", 20)
    rule = rm_gym.rule(lambda now: now.solve().share >= 0.5)
    problem = one_leg([1], [2500], 700, price_cv=0.5)
    result = evaluate(problem, {"bayes": "bayes", "mine": rule}, 1)
    assert ["20 price bands, where its demand calls for 40" in one for one in result.notes] == [
        True
    ] * 2
    np.testing.assert_array_equal(*result.revenue.values())


def test_a_note_gives_what_the_causes_add_to_the_integer_regret():
    result = evaluate(rm_gym.Problem([10, 7], [8, 10], [23], [[5, 4]]), ["bayes"], 20, integer=True)
    excess = sum(result.causes()["bayes"]) - result.regret["bayes"].mean()
    assert f"is {excess:.4g} an episode below" in result.notes[0]
    assert not evaluate("two-class", ["bayes"], 5, integer=True).notes


def test_the_integer_solver_prints_nothing_and_holds_back_nothing_else():
    code = """
import ctypes, os, scipy.optimize, rm_gym.lp.highs
def milp():
    ctypes.CDLL(None).puts(b"HighsMipSolverData::transformNewIntegerFeasibleSolution")
    os.write(1, b"another thread's line\\n")
scipy.optimize.milp = milp
rm_gym.lp.highs.quiet_milp()
print("done")
"""
    assert run_python(code) == "another thread's line\ndone\n"


def test_a_benchmark_names_the_run_or_the_problem_that_failed(tmp_path):
    suite = {"own": ["two-class"]}
    with pytest.raises(InputError, match="trained on 3 resources"):
        rm_gym.benchmark({"mine": Runs(["t2", "ppo"])}, suite, **QUICK)
    with pytest.raises(InputError, match=re.escape(str(tmp_path))):
        rm_gym.benchmark({"mine": Runs(["t2", tmp_path])}, suite, **QUICK)
    failing = rm_gym.BatchPolicy(lambda observations: 1 / 0)
    with pytest.raises(PolicyError, match="On two-class in own: Policy 'mine' failed"):
        rm_gym.benchmark({"mine": failing}, suite, **QUICK)


def test_a_worker_that_dies_or_cannot_load_a_policy_gives_a_message():
    class Crashing:
        def accept(self, time, customer_class, remaining):
            os._exit(1)

    class Unloadable(Crashing):
        def __reduce__(self):
            return __import__, ("no_such_module",)

    with pytest.raises(PolicyError, match="A worker process died"):
        evaluate("two-class", [Crashing()], 32, workers=2)
    with pytest.raises(InputError, match=r"A worker cannot load.*no_such_module"):
        evaluate("two-class", [Unloadable()], 32, workers=2)


def test_training_on_a_list_refuses_an_observation_that_is_not_portable(tmp_path):
    with pytest.raises(InputError, match='use observation="portable"'):
        rm_gym.train(["two-class", "single-leg"], tmp_path / "run", observation="features")


def test_a_folder_that_refuses_a_file_is_tried_only_once(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *arguments, **options):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("pathlib.Path.open", refuse)
    monkeypatch.delattr(tempfile, "TemporaryFile")
    with pytest.raises(InputError, match="Permission denied"):
        check_writable(tmp_path / "result.json")
    assert len(tries) == 1
