"""A model earns in `evaluate` what it earns in its own env, or is refused."""

import gymnasium
import numpy as np
import pytest
from helpers import ENV, play
from sb3_contrib import RecurrentPPO
from sb3_models import PROBLEM, reloaded, revenue_of, trained
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import rm_gym
from rm_gym import InputError, LiveModel
from rm_gym.agents import NetworkRMVecEnv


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


def test_a_recurrent_model_keeps_its_memory_within_each_episode():
    model = trained(lambda envs: envs, RecurrentPPO, "MlpLstmPolicy")
    right = own_revenue(model, lambda envs: envs)
    env = gymnasium.make(ENV, problem=PROBLEM)
    agent = rm_gym.as_agent(model, env)
    assert revenue_of(model) == right
    assert [play(agent, env, None if i else 3)[-1][2]["revenue"] for i in range(3)] == right[:3]
