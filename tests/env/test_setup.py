"""An env that is given a forecast plays the true episodes, and expects the forecast's."""

import pickle

import gymnasium
import numpy as np
import pytest
from helpers import ENV, booking_problem, holding_problem, play, rest, small_problem, started

import rm_gym
from rm_gym import InputError
from rm_gym.model.unknown_rates import with_unknown_rates


@pytest.mark.parametrize("problem", [small_problem(), booking_problem(), holding_problem()])
def test_an_agent_plays_as_it_does_in_evaluate_with_that_forecast(problem):
    env = gymnasium.make(ENV, problem=problem, scale=2, forecast="unknown")
    assert env.unwrapped.problem == problem.scaled(2)
    assert env.unwrapped.forecast == with_unknown_rates(problem).scaled(2)
    agent = rm_gym.as_agent("general", env)
    revenue = [play(agent, env, None if i else 0)[-1][2]["revenue"] for i in range(6)]
    told, untold = (
        rm_gym.evaluate(problem, "general", 6, scale=2, forecast=forecast).revenue["general"]
        for forecast in (None, "unknown")
    )
    assert revenue == untold.tolist() != told.tolist()


def test_a_vector_env_and_a_copy_show_what_the_single_env_does():
    options = {"problem": small_problem(), "observation": "portable-v2", "forecast": "unknown"}
    envs = gymnasium.make_vec(ENV, 2, **options)
    envs.reset(seed=0)
    env = rm_gym.NetworkRMEnv(options)
    env.reset(seed=1)
    env = pickle.loads(pickle.dumps(env))
    for _ in range(5):
        np.testing.assert_array_equal(envs.step(np.ones(2, int))[0][1], env.step(1)[0])
    assert envs.get_attr("forecast") == (env.forecast,) * 2
    assert envs.unwrapped.forecast == with_unknown_rates(small_problem())


@pytest.mark.parametrize("problems", [["two-class", "servers"], "any-network"])
def test_each_of_many_problems_has_unknown_rates(problems):
    env = rm_gym.NetworkRMEnv(problems, observation="portable-v2", forecast="unknown")
    for seed in range(3):
        env.reset(seed=seed)
        assert env.forecast == with_unknown_rates(env.problem)
    with pytest.raises(InputError, match="cannot stand for several problems"):
        rm_gym.NetworkRMEnv(problems, observation="portable-v2", forecast="two-class")


def test_a_branch_draws_its_future_from_the_forecast():
    problem = small_problem()
    env, _ = started(problem, 2, forecast=problem.replace(rates=[0, 0, 20, 0, 0]))
    assert {step[4]["class"] for step in rest(env.branch(seed=0))[:-1]} == {2}
    assert len({step[4]["class"] for step in rest(env)[:-1]}) > 1


def test_a_branch_refuses_a_forecast_whose_sales_follow_other_rules():
    problem = booking_problem()
    env, _ = started(problem, 2, forecast=problem.replace(cancellations=None))
    with pytest.raises(InputError, match="differs only in its rates and demand"):
        env.branch()


def test_the_scaled_regret_stands_in_for_an_advantage_that_would_sample_true_futures():
    options = {"observation": "portable", "reward": "advantage"}
    methods = [
        rm_gym.NetworkRMEnv(small_problem(), forecast=forecast, **options).reward_method
        for forecast in (None, "unknown")
    ]
    assert methods == ["rollouts", "scaled-regret"]
