"""The shipped agent `general`."""

import json

import numpy as np
import pytest
from helpers import ROOT, booking_problem, holding_problem, play, small_problem
from portable_features import column, features

import rm_gym
from rm_gym.baselines.learned.network_agent import shipped_agent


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


def test_servers_written_as_cancellations_are_played_as_servers():
    leaving = rm_gym.Cancellations(hazard=60, fee=1, overbooking=0)
    problem = rm_gym.load_problem("servers").replace(holding=None, cancellations=leaving)
    assert rm_gym.evaluate(problem, ["general", "bayes"], 60).compare("general", "bayes").mean > 0
