"""The plain env works with Stable-Baselines3's own tools."""

import gymnasium
import pytest
from helpers import ENV, play
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

import rm_gym

pytestmark = pytest.mark.usefixtures("quick_training")


@pytest.mark.parametrize("kind", ["flat", "dict", "features"])
def test_stable_baselines3s_checker_passes_without_warnings(kind):
    check_env(gymnasium.make(ENV, observation=kind), skip_render_check=False)


def test_masks_work_in_spawned_workers():
    envs = make_vec_env(
        f"rm_gym:{ENV}", 2, 0, vec_env_cls=SubprocVecEnv, vec_env_kwargs={"start_method": "spawn"}
    )
    try:
        model = MaskablePPO("MlpPolicy", envs, n_steps=32).learn(64)
        assert get_action_masks(envs).shape == (2, 2)
        assert rm_gym.evaluate("reiman-wang", [model], 2).episodes == 2
    finally:
        envs.close()


@pytest.mark.parametrize(("kind", "network"), [("flat", "MlpPolicy"), ("dict", "MultiInputPolicy")])
def test_the_plain_route_trains_and_evaluates_as_it_plays(kind, network):
    env = gymnasium.make(ENV, observation=kind)
    model = PPO(network, env, n_steps=64, seed=0).learn(64)

    class Greedy:
        def act(self, observation, info):
            return model.predict(observation, deterministic=True)[0]

    revenue = rm_gym.evaluate("reiman-wang", {"ppo": model}, 1, seed=9).revenue["ppo"]
    assert revenue[0] == play(Greedy(), env, 9)[-1][2]["revenue"]
