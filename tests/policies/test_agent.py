"""`as_agent`, which plays any policy in an env."""

import gymnasium
import numpy as np
import pytest
from hand_cases import EARLY, SMALL
from helpers import ENV, one_leg

import rm_gym
from rm_gym import InputError


def test_an_agent_repeats_its_answer_and_refuses_stale_info():
    env = gymnasium.make(ENV, problem=one_leg([5], [40], 20))
    agent = rm_gym.as_agent("t2,admission=counter", env)
    observation, info = env.reset(seed=0)
    assert [agent.act(observation, info) for _ in range(3)] == [0, 0, 0]
    env.step(0)
    with pytest.raises(InputError, match="info of the last reset"):
        agent.act(observation, info)


def test_an_agent_knows_the_forecast_and_not_the_demand():
    class Listener:
        def reset(self, problem, rng):
            self.told = problem

        def accept(self, time, customer_class, remaining):
            return False

    env = rm_gym.NetworkRMEnv("any-network", observation="portable")
    shown = env.reset(seed=39)
    rm_gym.as_agent(listener := Listener(), env).act(*shown)
    assert listener.told.name == env.problem.name
    assert not np.allclose(listener.told.rates, env.problem.rates)


@pytest.mark.parametrize("policy", ["lp", "nested"])
def test_an_agent_as_a_teacher_goes_by_what_was_sold(policy):
    env = rm_gym.NetworkRMEnv(SMALL, arrivals=[(EARLY[:7], [1] * 7)])
    agent, (observation, info), advice = rm_gym.as_agent(policy, env), env.reset(seed=0), []
    for action in [0, 0, 0, 1, 0, 1, 0]:
        advice.append(agent.act(observation, info))
        observation, *_, info = env.step(action)
    assert advice == [1, 1, 1, 1, 1, 1, 0]
