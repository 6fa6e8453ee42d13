"""rm-gym inside another program, with its models, its copies, its pools and its Numba."""

import copy
import multiprocessing
import pickle
from fractions import Fraction

import numba
import numpy as np
import pytest
from stable_baselines3 import PPO

import rm_gym
from rm_gym import InputWarning
from rm_gym.agents import export_agent


def test_a_models_mode_and_its_caveat_survive(tmp_path):
    model = PPO("MlpPolicy", rm_gym.NetworkRMEnv("two-class"), n_steps=8, batch_size=8, seed=4)
    model.policy.train()
    export_agent(model, "two-class", {"rate": np.float32(0.5)}).save(tmp_path)
    for seed, policy in ((4, model), (4, tmp_path), (5, tmp_path)):
        notes = rm_gym.evaluate("two-class", {"m": policy}, 2, seed).notes
        assert any("episodes that judge it" in note for note in notes) == (seed == 4)
    assert model.policy.training


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize(
    ("problem", "policy"),
    [("reiman-wang", "t2"), ("reiman-wang", "ppo"), ("busy-hotel", "t2"), (["two-class"], "t2")],
)
def test_an_env_and_its_agent_are_copied_together(problem, policy, clone):
    def go(env, agent, observation, info, steps):
        while steps and "revenue" not in info:
            (observation, *_, info), steps = env.step(agent.act(observation, info)), steps - 1
        return env, agent, observation, info

    env = rm_gym.NetworkRMEnv(problem, observation="portable")
    midway = go(env, rm_gym.as_agent(policy, env), *env.reset(seed=0), 60)
    twin = clone(midway)
    assert go(*twin, -1)[3]["revenue"] == go(*midway, -1)[3]["revenue"]


def test_other_numba_code_compiles_as_before():
    rm_gym.solve_fluid("two-class")

    @numba.jit(forceobj=True)
    def total(count):
        result = float(Fraction(1, 2))
        for number in range(count):
            result += number
        return result

    assert total(4) == 6.5


class Dear:
    def accept(self, time, customer_class, remaining):
        return customer_class == 0


def test_a_pools_worker_plays_alone_and_says_so(monkeypatch):
    alone = rm_gym.evaluate("two-class", [Dear], 32).summary()
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    with pytest.warns(InputWarning, match="workers=1"):
        assert rm_gym.evaluate("two-class", [Dear], 32, workers=2).summary() == alone
