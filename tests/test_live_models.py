"""A model earns in `evaluate` what it earns in its own env, or is refused."""

import io
import json

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.wrappers import TransformObservation
from helpers import ENV, one_leg, play, small_problem
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import rm_gym
from rm_gym import InputError, LiveModel
from rm_gym.agents import NetworkRMVecEnv, export_agent

PROBLEM = small_problem()


def trained(wrap, algorithm=PPO, network="MlpPolicy", **options):
    envs = wrap(NetworkRMVecEnv(PROBLEM, 4, **options))
    model = algorithm(network, envs, n_steps=16, batch_size=64, n_epochs=1, seed=0).learn(64)
    with torch.no_grad():  # Large weights make the decisions depend on every input.
        for parameter in model.policy.parameters():
            parameter.normal_(0, 0.5)
    return model


def reloaded(model):
    model.save(file := io.BytesIO())
    file.seek(0)
    return type(model).load(file)


def own_revenue(model, wrap):
    envs = wrap(NetworkRMVecEnv(PROBLEM, 1, split="evaluation"))
    if normalizer := model.get_vec_normalize_env():
        envs.set_attr("render_mode", None)
        scaler = next(env for env in (envs, envs.venv) if isinstance(env, VecNormalize))
        scaler.obs_rms, scaler.training = normalizer.obs_rms, False
    envs.seed(3)
    seen, state, ended, revenue = envs.reset(), None, np.ones(1, bool), []
    while len(revenue) < 8:
        actions, state = model.predict(seen, state, ended, deterministic=True)
        seen, _, ended, infos = envs.step(actions)
        revenue += [infos[0]["revenue"]] if ended[0] else []
    return revenue


def revenue_of(policy):
    return rm_gym.evaluate(PROBLEM, {"it": policy}, 8, seed=3).revenue["it"].tolist()


WRAPPERS = {
    "normalised": VecNormalize,
    "stacked": lambda envs: VecFrameStack(envs, 3),
    "stacked, then normalised": lambda envs: VecNormalize(VecFrameStack(envs, 2)),
    "normalised, then stacked": lambda envs: VecFrameStack(VecNormalize(envs), 2),
}


@pytest.mark.parametrize("name", WRAPPERS)
def test_a_wrapped_model_plays_as_in_its_own_env(name, tmp_path):
    model = trained(WRAPPERS[name])
    right = own_revenue(model, WRAPPERS[name])
    assert revenue_of(model) == right != revenue_of("fcfs")
    loaded, told = reloaded(model), {"frames": model.observation_space.shape[0] // 8}
    with pytest.raises(InputError, match="LiveModel"):
        revenue_of(loaded)
    if "normalised" in name:
        model.get_vec_normalize_env().save(told.setdefault("normalizer", tmp_path / "stats.pkl"))
    assert revenue_of(LiveModel(loaded, **told)) == right


def test_an_exported_agent_keeps_its_normaliser(tmp_path):
    model = trained(lambda envs: VecNormalize(envs, clip_obs=1.0))
    with pytest.raises(InputError, match="VecNormalize"):
        export_agent(reloaded(model), PROBLEM)
    export_agent(reloaded(model), PROBLEM, normalizer=model.env).save(tmp_path)
    assert revenue_of(tmp_path) == revenue_of(model)
    assert json.loads((tmp_path / "agent.json").read_text())["format"] == 2
    rewards_only = trained(lambda envs: VecNormalize(envs, norm_obs=False))
    assert revenue_of(reloaded(rewards_only)) == revenue_of(rewards_only)


def test_a_recurrent_model_keeps_its_memory_within_each_episode():
    model = trained(lambda envs: envs, RecurrentPPO, "MlpLstmPolicy")
    right = own_revenue(model, lambda envs: envs)
    env = gymnasium.make(ENV, problem=PROBLEM)
    agent = rm_gym.as_agent(model, env)
    assert revenue_of(model) == right
    assert [play(agent, env, None if i else 3)[-1][2]["revenue"] for i in range(3)] == right[:3]


def test_another_problem_of_the_same_width_is_refused_and_other_prices_are_noted():
    model = reloaded(trained(lambda envs: envs))
    with pytest.raises(InputError, match="trained on 2 resources and 5 classes"):
        rm_gym.evaluate(one_leg([1] * 6, [1] * 6, 3), [model], 1)
    notes = rm_gym.evaluate(PROBLEM.replace(prices=[1] * 5), [model], 1).notes
    assert "other prices or usage" in notes[0]
    assert rm_gym.evaluate(PROBLEM, [model], 1, scale=2).notes == []


def test_an_observation_wrapper_is_refused_before_and_after_saving():
    env = gymnasium.make(ENV, problem=PROBLEM)
    model = PPO("MlpPolicy", TransformObservation(env, lambda seen: seen / 2, None), n_steps=64)
    for one in (model.learn(64), reloaded(model)):
        with pytest.raises(InputError, match="BatchPolicy"):
            revenue_of(one)


def test_training_on_the_judging_episodes_is_noted():
    envs = make_vec_env(ENV, 2, seed=0, env_kwargs={"problem": PROBLEM})
    model = PPO("MlpPolicy", envs, n_steps=32, seed=0).learn(64)
    for one in (model, reloaded(model)):
        notes = [rm_gym.evaluate(PROBLEM, {"it": one}, 1, seed).notes for seed in (1, 2)]
        assert [len(found) for found in notes] == [1, 0]
        assert "was trained on the episodes that judge it" in notes[0][0]
    log = rm_gym.sample_arrivals(PROBLEM, 5)
    model = trained(lambda envs: envs, arrivals=log[:3])
    assert "on 2 of the recorded" in rm_gym.evaluate(PROBLEM, [model], arrivals=log[1:]).notes[0]


@pytest.mark.parametrize("outputs", [1, 2])
def test_a_bare_torch_module_plays(outputs):
    linear = torch.nn.Linear(8, outputs, bias=False)
    with torch.no_grad():
        linear.weight.zero_()
        linear.weight[-1, :3] = torch.tensor([1.0, 0, -1])
    module = torch.nn.Sequential(torch.nn.Dropout(0.9), linear)
    assert revenue_of(module) == revenue_of(lambda seen: seen[:, 0] > seen[:, 2])
    assert revenue_of(rm_gym.BatchPolicy(module, "flat")) == revenue_of(module)
    with pytest.raises(InputError, match="takes no 'features'"):
        revenue_of(rm_gym.BatchPolicy(module, "features"))
    assert module.training
    with pytest.raises(InputError, match="BatchPolicy"):
        revenue_of(torch.nn.Linear(3, 2))
