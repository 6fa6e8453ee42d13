"""`NetworkRMVectorEnv`, mostly against Gymnasium's `SyncVectorEnv`."""

import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from helpers import DEMANDS, ENV, booking_problem, one_leg, small_problem

import rm_gym
from rm_gym import InputError, InputWarning


def assert_same(ours, theirs):
    assert data_equivalence(ours, theirs, exact=True), f"{ours}\n{theirs}"


def assert_twins(mode, **options):
    native = gymnasium.make_vec(ENV, 3, autoreset_mode=mode, **options)
    sync = SyncVectorEnv([lambda: gymnasium.make(ENV, **options)] * 3, autoreset_mode=mode)
    assert native.get_attr("action_space") == sync.get_attr("action_space")
    assert isinstance(native, rm_gym.NetworkRMVectorEnv)
    assert (native.observation_space, native.action_space) == (
        sync.observation_space,
        sync.action_space,
    )
    assert_same(native.reset(seed=7), sync.reset(seed=7))
    rng, episodes = np.random.default_rng(0), 0
    while episodes < 12:
        actions = rng.integers(0, 2, 3)
        step = native.step(actions)
        assert_same(step, sync.step(actions))
        assert step[0] in native.observation_space
        assert_same(native.call("action_masks"), sync.call("action_masks"))
        episodes += (over := step[2] | step[3]).sum()
        if mode is AutoresetMode.DISABLED and over.any():
            assert_same(*(env.reset(options={"reset_mask": over}) for env in (native, sync)))
    assert native.np_random_seed == sync.np_random_seed == (7, 8, 9)
    assert_same(native.reset(), sync.reset())
    assert_same(native.reset(seed=[1, None, 1]), sync.reset(seed=[1, None, 1]))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("kind", ["flat", "dict", "features"])
@pytest.mark.parametrize("demand", DEMANDS)
def test_it_matches_sync_vector_env_step_for_step(mode, kind, demand):
    assert_twins(mode, problem=small_problem(demand), observation=kind)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_matches_with_regret_rewards_empty_episodes_and_logs(mode):
    assert_twins(mode, problem=small_problem(), reward="regret")
    assert_twins(mode, problem=one_leg([5], [0.7], 1), reward="regret")
    arrivals = rm_gym.sample_arrivals(small_problem(), 4)
    assert_twins(mode, problem=small_problem(), arrivals=arrivals, split="train")


@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_matches_on_real_bookings(mode):
    assert_twins(mode, problem=booking_problem(), observation="dict")
    assert_twins(
        mode, problem=booking_problem().scaled(0.05), observation="features", reward="regret"
    )


@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_matches_with_a_step_limit(mode):
    assert_twins(mode, problem=one_leg([5], [3], 2), max_episode_steps=3)


@pytest.mark.parametrize(
    "make", [gymnasium.make, lambda name, **more: gymnasium.make_vec(name, 1, **more)]
)
def test_copies_foreign_options_and_human_rendering_are_as_in_gymnasium(make, capsys):
    env = make(ENV, render_mode="human")
    assert copy.deepcopy(env).reset()[1]["time"] != copy.deepcopy(env).reset()[1]["time"]
    assert capsys.readouterr().out.count("request of class") == 2
    with pytest.warns(InputWarning, match="'minari_autoseed' means nothing"):
        env.reset(options={"minari_autoseed": False})
    with pytest.raises(InputError, match="Make a new env"):
        env.reset(options={"scale": 2})


@pytest.mark.parametrize("seed", [0, None])
def test_parallel_envs_play_different_episodes(seed):
    assert len(set(gymnasium.make_vec(ENV, 64).reset(seed=seed)[1]["time"])) == 64


def test_the_autoreset_step_is_no_transition_and_reset_cancels_it():
    options = {"problem": one_leg([5.5], [1], 3), "arrivals": [([0.5], [0])]}
    envs = gymnasium.make_vec(ENV, 1, **options)
    envs.reset()
    assert envs.step([1])[4]["revenue"].tolist() == [5.5]
    _, reward, ended, _, info = envs.step([1])
    assert (reward[0], ended[0], info["remaining"][0, 0]) == (0, False, 3)
    assert envs.step([1])[2][0]
    envs.reset()
    assert envs.step([1])[1][0] == 5.5
    with pytest.warns(InputWarning, match="same order"):
        gymnasium.make_vec(ENV, 2, **options)


def test_kept_batches_stay_and_a_copy_plays_on_identically():
    envs = gymnasium.make_vec(ENV, 4, problem=small_problem(), render_mode="ansi")
    kept = [envs.reset(seed=0), envs.step([1] * 4)]
    before, twin = copy.deepcopy(kept), copy.deepcopy(envs)
    for _ in range(80):
        assert_same(envs.step([1] * 4), twin.step([1] * 4))
    assert_same(kept, before)
    assert envs.render() == twin.render()


def test_misuse_is_an_error():
    envs = gymnasium.make_vec(ENV, 2, problem=one_leg([5], [0], 1), autoreset_mode="Disabled")
    with pytest.raises(ResetNeeded):
        envs.step([0, 0])
    envs.reset()
    for actions, message in (
        ([0, 2], "action 2 for env 1"),
        ([-1, 0], "-1"),
        ([0], r"shape \(1,\)"),
    ):
        with pytest.raises(InputError, match=message):
            envs.step(actions)
    envs.step([0, 0])
    with pytest.raises(ResetNeeded, match="reset_mask"):
        envs.step([0, 0])
    with pytest.raises(InputError, match="Lower num_envs"):
        gymnasium.make_vec(ENV, 10**8)


def test_the_warning_on_an_unknown_reset_option_names_the_callers_file():
    with pytest.warns(rm_gym.InputWarning) as caught:
        rm_gym.NetworkRMVectorEnv(2, "two-class").reset(options={"colour": 1})
    assert caught[0].filename == __file__
