import numpy as np
import pytest
from helpers import ENV, small_problem
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3.common.env_util import make_vec_env

from rm_gym import InputError
from rm_gym.agents import NetworkRMVecEnv

pytestmark = pytest.mark.usefixtures("quick_training")


@pytest.mark.parametrize("kind", ["flat", "dict"])
def test_the_vec_env_matches_dummy_vec_env(kind):
    options = {"problem": small_problem(), "observation": kind, "split": "train"}
    ours = NetworkRMVecEnv(num_envs=3, **options)
    theirs = make_vec_env(ENV, 3, seed=4, env_kwargs=options)
    ours.seed(4)
    np.testing.assert_equal(
        ours.reset(), dict(theirs.reset()) if kind == "dict" else theirs.reset()
    )
    for actions in np.random.default_rng(0).integers(0, 2, (100, 3)):
        first, second = ours.step(actions), theirs.step(actions)
        for info in second[3]:
            info.get("episode", {}).pop("t", None)
        np.testing.assert_equal(first, second)
        np.testing.assert_equal(get_action_masks(ours), get_action_masks(theirs))


def test_the_vec_env_applies_a_setting_or_refuses_it():
    envs = NetworkRMVecEnv("two-class", 2, max_episode_steps=1)
    with pytest.raises(AttributeError, match="Make a new env"):
        envs.set_attr("problem", "hotel")
    with pytest.raises(InputError, match="Make a new env"):
        envs.set_options({"scale": 10})
    envs.set_attr("reward_scale", 0.5)
    envs.reset()
    prices = [[130, 90][info["class"]] for info in envs.reset_infos]
    _, rewards, over, infos = envs.step(np.ones(2, int))
    assert (2 * rewards).tolist() == prices
    assert over.all()
    assert [info["TimeLimit.truncated"] for info in infos] == [True, True]
