"""Portable observations, envs of many problems, and the agent `general`."""

import json
import math

import numpy as np
import pytest
from helpers import ROOT, booking_problem, holding_problem, one_leg, play, small_problem

import rm_gym
from rm_gym import InputError
from rm_gym.agents.weighting import regret_scales
from rm_gym.baselines.learned.network_agent import shipped_agent
from rm_gym.kinds.shared.features import FEATURE_NAMES, FEATURES
from rm_gym.problems.family import any_network
from rm_gym.problems.pools import pool_of
from rm_gym.problems.wider_family import any_network_v2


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


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("general-v1", small_problem("periods")),
        ("general-v2", booking_problem(seed=1)),
        ("general-v2", holding_problem(known=True)),
    ],
)
def test_the_compiled_agent_decides_as_its_network_does_in_the_env(name, problem):
    agent = shipped_agent(name)
    policies = {"compiled": name, "batched": rm_gym.BatchPolicy(agent.act, agent.observation)}
    revenue = rm_gym.evaluate(problem, policies, 20).revenue
    np.testing.assert_allclose(revenue["compiled"], revenue["batched"])
    env = rm_gym.NetworkRMEnv(problem, observation=agent.observation)
    for player in (
        rm_gym.as_agent(name, env),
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
    folder = ROOT / "baselines" / "learned" / "weights" / "general-v2"
    assert sum(path.stat().st_size for path in folder.iterdir()) < 200_000
    assert (
        json.loads((folder / "agent.json").read_text())["training"]["problem"] == "any-network-v2"
    )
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
    assert tuned.agent.observation == "portable-v2"
    first = {"start_from": "general", "num_envs": 32}
    rm_gym.train("two-class", tmp_path / "c", observation="portable", steps=64, **first)
    kept = rm_gym.train("two-class", tmp_path / "c", resume=True, steps=128, **first)
    assert kept.agent.observation == "portable"
    problems = ["two-class", small_problem()]
    rm_gym.train(problems, tmp_path / "b", start_from=tmp_path / "a", **small)
    resumed = rm_gym.train(problems, tmp_path / "b", resume=True, steps=4096)
    assert [one.steps for one in resumed.history] == [0, 2048, 4096]
    assert (
        rm_gym.evaluate("degenerate", [tmp_path / "b"], 20).index[str(tmp_path / "b")].mean() > 0.97
    )


def second_features(problem, arrivals=None):
    env = rm_gym.NetworkRMEnv(problem, observation="portable-v2", arrivals=arrivals)
    seen, ended = [env.reset(seed=0)[0]], False
    while not ended and len(seen) < 150:
        observation, _, ended, _, _ = env.step(len(seen) % 3 > 0)
        assert observation in env.observation_space
        seen.append(observation)
    return dict(zip(FEATURE_NAMES["portable-v2"], np.transpose(seen), strict=True))


@pytest.mark.parametrize("known", [False, True])
def test_with_holding_units_and_numbering_change_no_feature(known):
    problem = holding_problem(known=known, seed=2)
    (one,), holding = rm_gym.sample_arrivals(problem, 1), problem.holding
    recoded = rm_gym.Problem(
        problem.prices[::-1] * 1024,
        problem.rates[::-1],
        (problem.capacities * [8, 0.5])[::-1],
        (problem.usage * [[8], [0.5]])[::-1, ::-1],
        holding=rm_gym.Holding(holding.mean[::-1], holding.cv[::-1], known),
    )
    log = {"time": one.times, "class": one.classes, "duration": one.durations}
    before, after = (
        second_features(problem, [log]),
        second_features(recoded, [log | {"class": 4 - one.classes}]),
    )
    for name, values in before.items():  # The tables pair the resources' quantiles by their order.
        assert np.abs(values - after[name]).mean() < 0.03, name


def test_the_tables_are_trusted_where_they_are_exact():
    doubts = [second_features(name)["doubt"].max() for name in ("single-leg", "servers", "hotel")]
    assert doubts == [0, 0, 1]


def test_the_wider_family_has_holding_and_steep_penalties():
    problems = [any_network_v2(seed).problem for seed in range(150)]
    assert {one.holding.known for one in problems if one.holding} == {False, True}
    assert 15 < max(one.cancellations.penalty for one in problems if one.cancellations) <= 30
    for problem in problems[:12]:
        assert second_features(problem)["fits"].any()
    with pytest.raises(InputError, match="portable-v2"):
        rm_gym.NetworkRMEnv("any-network-v2", observation="portable")


def test_with_holding_advantages_sum_on_average_to_the_gain_over_the_tables():
    problem = rm_gym.generators.servers(durations=10)
    envs = rm_gym.NetworkRMVectorEnv(300, problem, reward="advantage")
    envs.reset(seed=0)
    done, total = np.zeros(300, bool), 0.0
    while not done.all():
        _, rewards, ended, _, _ = envs.step(np.ones(300, int))
        total, done = total + rewards @ ~done, done | ended
    gain = rm_gym.evaluate(problem, ["fcfs", "mean-field"], 3000).compare("fcfs", "mean-field")
    assert total / 300 == pytest.approx(gain.difference, rel=0.1)


@pytest.mark.parametrize("penalty", [0.5, 5, 30])
def test_safety_auto_and_general_are_near_the_best_fixed_margin(penalty):
    terms = rm_gym.Cancellations(hazard=0.5, no_show=0.1, penalty=penalty)
    problem = rm_gym.load_problem("single-leg").with_demand_scaled(1.3).replace(cancellations=terms)
    fixed = [f"bayes,safety={z}" for z in (-1, -0.5, 0.5, 1, 1.5, 2)]
    regret = rm_gym.evaluate(problem, ["bayes,safety=auto", "general", *fixed], 1000).regret
    best = min(regret[name].mean() for name in fixed)
    assert max(regret["bayes,safety=auto"].mean(), regret["general"].mean()) < 1.06 * best


def test_servers_written_as_cancellations_are_played_as_servers():
    leaving = rm_gym.Cancellations(hazard=60, fee=1, overbooking=0)
    problem = rm_gym.load_problem("servers").replace(holding=None, cancellations=leaving)
    assert rm_gym.evaluate(problem, ["general", "bayes"], 60).compare("general", "bayes").mean > 0
