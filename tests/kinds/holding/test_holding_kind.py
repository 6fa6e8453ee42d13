"""Capacity that comes back, through the policies, the envs, files and the report."""

import numpy as np
import pytest
from helpers import DEMANDS, holding_problem, play

import rm_gym
from rm_gym import NetworkRMEnv, evaluate
from rm_gym.baselines.table import HOLDING_BASELINES


@pytest.mark.parametrize("demand", [*DEMANDS, "uncertain"])
@pytest.mark.parametrize(("known", "price_cv"), [(False, 0), (True, 0.3)])
def test_every_policy_and_both_envs_play_every_demand_model(demand, known, price_cv):
    problem = holding_problem(demand, known, price_cv=price_cv)
    result = rm_gym.evaluate(
        problem, [one for one in HOLDING_BASELINES if one != "exact-dp"], 40, 3
    )
    assert all((one <= result.hindsight + 1e-9).all() for one in result.revenue.values())
    assert result.index["mean-field"].mean() > 0.5
    env = NetworkRMEnv(problem, observation="features", reward="regret")
    steps = play(rm_gym.as_agent("mean-field", env), env, 3)
    assert steps[-1][2]["revenue"] == result.revenue["mean-field"][0]
    assert sum(reward for _, reward, _ in steps) == pytest.approx(-result.regret["mean-field"][0])
    envs = rm_gym.NetworkRMVectorEnv(2, problem, observation="features")
    envs.reset(seed=3)
    outcomes = [envs.step(np.full(2, action)) for action, _, _ in steps]
    assert all(one[0] in envs.observation_space for one in outcomes)
    assert sum(one[1][0] for one in outcomes) == pytest.approx(result.revenue["mean-field"][0])


@pytest.mark.parametrize("observation", ["features", "dict", "portable-v2"])
def test_a_hidden_duration_changes_nothing_before_the_sale_ends(observation):
    problem = holding_problem(price_cv=0.3)
    (episode,) = rm_gym.sample_arrivals(problem, 1)

    def seen(length):
        durations = np.append(length, episode.durations[1:])
        prices = episode.prices / episode.durations * durations
        log = {
            "time": episode.times,
            "class": episode.classes,
            "price": prices,
            "duration": durations,
        }
        env = NetworkRMEnv(problem, observation=observation, arrivals=[log])
        return [env.reset(), *(env.step(1) for _ in episode.times)]

    before = (episode.times < episode.times[0] + 0.4).sum()
    first, second = seen(0.4), seen(0.7)
    np.testing.assert_equal(first[:before], second[:before])
    assert first[-1][-1]["revenue"] != second[-1][-1]["revenue"]


def test_files_results_and_the_report_hold_it(tmp_path, cli):
    problem = holding_problem("time-varying", True, price_cv=0.3)
    for one, number in (
        (problem, 3),
        (problem.replace(holding=None), 2),
        (rm_gym.load_problem("hotel"), 1),
    ):
        rm_gym.save_problem(one, tmp_path / f"{number}.toml")
        assert f"format = {number}" in (tmp_path / f"{number}.toml").read_text()
        assert rm_gym.load_problem(tmp_path / f"{number}.toml") == one
    result = rm_gym.evaluate(problem, ["t2", "mean-field"], 10)
    result.save(tmp_path / "result.json")
    assert rm_gym.Result.load(tmp_path / "result.json").summary() == result.summary()
    assert cli("report", tmp_path / "result.json", "--out", tmp_path / "page.html").code == 0
    assert "Blocking" in (tmp_path / "page.html").read_text()
    assert "2.6198079" in cli("show", "servers", "--exact", "--episodes", 5).out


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
