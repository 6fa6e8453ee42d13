"""Portable observations, envs of many problems, and the agent `general`."""

import json
import math

import numpy as np
import pytest
from helpers import ROOT, booking_problem, one_leg, play, small_problem

import rm_gym
from rm_gym import InputError
from rm_gym.agents.weighting import regret_scales
from rm_gym.baselines.learned.network_agent import shipped_agent
from rm_gym.env.observations.portable.features import FEATURES
from rm_gym.problems.family import any_network
from rm_gym.problems.pools import pool_of


def features(problem, actions=None, arrivals=None, **options):
    env = rm_gym.NetworkRMEnv(problem, observation="portable", arrivals=arrivals, **options)
    seen, ended = [env.reset(seed=0)[0]], False
    while not ended:
        observation, _, ended, _, _ = env.step(len(seen) % 2 if actions is None else actions)
        assert observation in env.observation_space
        seen.append(observation)
    return np.array(seen)


def column(name):
    return FEATURES.index(name)


def test_features_have_the_values_worked_by_hand():
    # One seat, and one dear request to come on average: the seat is worth 100 (1 - 1/e).
    problem = one_leg([100, 50], [1, 0], 1)
    first = features(problem, arrivals=[([0.0], [1])])[0]
    excess = 2 * 50 / (50 + 100 * (1 - math.exp(-1))) - 1
    assert first[column("advice")] == pytest.approx(1.15 * excess / (0.15 - excess), abs=0.01)
    assert first[[column(one) for one in ("fits", "has_tables", "coupling")]].tolist() == [1, 1, 0]
    assert first[column("scarcity")] == pytest.approx(0.5**0.5, abs=1e-4)


def test_without_tables_a_feature_and_a_note_say_so():
    problem = rm_gym.Problem([9, 5], [5, 5], [4], [[1, 2**0.5]])
    assert not features(problem)[:, column("has_tables")].any()
    assert "without value tables" in rm_gym.evaluate(problem, ["general"], 2).notes[0]


@pytest.mark.parametrize("problem", [small_problem(seed=1), booking_problem()])
def test_units_and_numbering_change_no_decision(problem):
    episodes = rm_gym.sample_arrivals(problem, 30)
    recoded = problem.replace(
        prices=problem.prices * 1000,
        capacities=(problem.capacities * [8, 0.5])[::-1],
        usage=(problem.usage * [[8], [0.5]])[::-1],
    )
    dearer = [
        {
            "time": one.times,
            "class": one.classes,
            "price": 1000 * one.prices,
            "cancelled": one.cancelled,
        }
        for one in episodes
    ]
    before = rm_gym.evaluate(problem, ["general"], arrivals=episodes).regret["general"]
    after = rm_gym.evaluate(recoded, ["general"], arrivals=dearer).regret["general"] / 1000
    assert np.isclose(before, after, atol=1e-6).mean() >= 0.9


@pytest.mark.parametrize("problem", [small_problem("periods"), booking_problem(seed=1)])
def test_the_compiled_agent_decides_as_its_network_does_in_the_env(problem):
    agent = shipped_agent("general")
    policies = {"compiled": "general", "batched": rm_gym.BatchPolicy(agent.act, "portable")}
    revenue = rm_gym.evaluate(problem, policies, 20).revenue
    np.testing.assert_allclose(revenue["compiled"], revenue["batched"])
    env = rm_gym.NetworkRMEnv(problem, observation="portable")
    for player in (
        rm_gym.as_agent("general", env),
        type("Net", (), {"act": lambda o, _: int(agent.act(o))}),
    ):
        assert play(player, env, 0)[-1][2]["revenue"] == pytest.approx(revenue["compiled"][0])


def test_later_requests_change_no_earlier_features():
    problem = booking_problem()
    (one,) = rm_gym.sample_arrivals(problem, 1)
    whole = {
        "time": one.times,
        "class": one.classes,
        "price": one.prices,
        "cancelled": one.cancelled,
    }
    cut = {key: values[:10] for key, values in whole.items()}
    cut["cancelled"] = np.where(cut["cancelled"] > one.times[9], np.nan, cut["cancelled"])
    np.testing.assert_array_equal(
        *(features(problem, arrivals=[each])[:10] for each in (whole, cut))
    )


def test_a_list_plays_each_problems_own_episodes():
    problems = ["two-class", booking_problem()]
    envs = rm_gym.NetworkRMVectorEnv(num_envs=6, problem=problems, observation="portable")
    envs.reset(seed=0)
    sums, found = np.zeros(6), {}
    while len(found) < 6:
        _, rewards, ended, _, infos = envs.step(np.ones(6, np.int64))
        sums += rewards
        for lane in set(np.flatnonzero(ended)) - found.keys():
            found[lane] = infos["hindsight"][lane]
            assert sums[lane] == pytest.approx(infos["revenue"][lane])
    own = [
        [rm_gym.evaluate(one, ["fcfs"], 1, int(lane)).hindsight[0] for one in problems]
        for lane in found
    ]
    matches = np.isclose(own, np.array(list(found.values()))[:, None])
    assert matches.any(axis=1).all() and matches.any(axis=0).all()
    with pytest.raises(InputError, match='observation="portable"'):
        rm_gym.NetworkRMEnv(problems)


def test_the_family_is_wide_and_its_splits_share_no_problem():
    members = [any_network(seed) for seed in range(120)]
    problems = [one.problem for one in members]
    assert {type(one.demand).__name__ for one in problems} == {
        "Poisson",
        "TimeVarying",
        "Periods",
        "Uncertain",
    }
    assert any(one.cancellations for one in problems) and any(
        np.any(one.price_cv) for one in problems
    )
    assert any(one.problem != one.forecast for one in members)
    assert max(one.rates.sum() for one in problems) > 50 * min(one.rates.sum() for one in problems)
    names = [
        {pool_of("any-network", 1, None, split).member(n).problem.name for n in range(5)}
        for split in ("train", "validation", "evaluation")
    ]
    assert len(set.union(*names)) == 15


def test_advantages_sum_on_average_to_the_gain_over_the_tables():
    envs = rm_gym.NetworkRMVectorEnv(
        num_envs=2000, problem="two-class", observation="portable", reward="advantage"
    )

    def totals(threshold):
        observations = envs.reset(seed=0)[0]
        done = np.zeros(2000, bool)
        rewards, revenue = np.zeros((2, 2000))
        while not done.all():
            observations, reward, ended, _, infos = envs.step(1 * (observations[:, 0] > threshold))
            rewards += reward * ~done
            revenue += np.where(ended & ~done, infos.get("revenue", 0), 0)
            done |= ended
        return rewards.mean(), revenue.mean()

    (nothing, advised), (rewards, eager) = totals(0), totals(-0.4)
    assert abs(nothing) < 0.1 and eager < advised - 50
    assert rewards == pytest.approx(eager - advised, rel=0.15)
    with pytest.raises(InputError, match='needs observation="portable"'):
        rm_gym.NetworkRMEnv(reward="advantage")


def test_general_is_small_and_beats_bayes():
    folder = ROOT / "baselines" / "learned" / "weights" / "general"
    assert sum(path.stat().st_size for path in folder.iterdir()) < 200_000
    assert json.loads((folder / "agent.json").read_text())["training"]["problem"] == "any-network"
    for problem in ("reiman-wang", "uncertain-demand"):
        assert (
            rm_gym.evaluate(problem, ["general", "bayes"], 200)
            .compare("general", "bayes")
            .interval[0]
            > 0
        )


def test_rewards_count_for_more_where_there_is_less_regret_whatever_the_money():
    flight = rm_gym.load_problem("single-leg")
    problems = [flight, flight.replace(prices=flight.prices * 100), flight.scaled(4)]
    scale = regret_scales(pool_of(problems, 1, None, "train"))
    small, dear, large = map(scale, problems)
    assert dear == pytest.approx(small / 100, rel=0.01)
    assert large > 1.3 * small


@pytest.mark.usefixtures("quick_training")
def test_fine_tuning_starts_from_general_and_a_list_resumes(tmp_path):
    small = {"num_envs": 32, "steps": 2048}
    tuned = rm_gym.train("two-class", tmp_path / "a", start_from="general", **small)
    assert tuned.history[0].steps == 0 and tuned.history[0].regret < 100
    assert tuned.agent.observation == "portable"
    problems = ["two-class", small_problem()]
    rm_gym.train(problems, tmp_path / "b", start_from=tmp_path / "a", **small)
    resumed = rm_gym.train(problems, tmp_path / "b", resume=True, steps=4096)
    assert [one.steps for one in resumed.history] == [0, 2048, 4096]
    assert (
        rm_gym.evaluate("degenerate", [tmp_path / "b"], 20).index[str(tmp_path / "b")].mean() > 0.97
    )
