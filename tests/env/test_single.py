"""`NetworkRMEnv`, through Gymnasium's interface."""

import copy
import pickle
import random

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import DEMANDS, ENV, one_leg, run_python, small_problem

import rm_gym
from rm_gym import InputError

KINDS = ["flat", "dict", "features"]


def run_out(env, action=1):
    steps = [env.step(action)]
    while not steps[-1][2]:
        steps.append(env.step(action))
    return steps


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("problem", ["reiman-wang", small_problem().replace(capacities=[0, 4])])
def test_gymnasiums_checker_passes_without_warnings(kind, problem):
    check_env(gymnasium.make(ENV, problem=problem, observation=kind).unwrapped)


def test_an_episode_worked_by_hand():
    problem = rm_gym.Problem([10, 4], [2, 6], [2, 3], [[1, 2], [0, 0.5]])
    arrivals = [([0.25, 0.5, 0.75], [0, 1, 0])]
    env = gymnasium.make(ENV, problem=problem, arrivals=arrivals, observation="features")
    env.reset()
    observation, reward, ended, _, info = env.step(1)
    assert (reward, ended, info["action_mask"].tolist()) == (10, False, [1, 0])
    assert env.action_masks().tolist() == [True, False]
    surpluses, ratios = [0, 1.5 / 2.5**0.5 / 2], [0, np.log(4 / 2.5)]
    expected = [0.5, 1, 0.5, 0, 1, *surpluses, *ratios, 4 / 7, 1, 1]
    np.testing.assert_allclose(observation, expected, rtol=1e-6)
    assert env.step(1)[1] == 0  # It does not fit.
    observation, reward, ended, truncated, info = env.step(0)
    assert (reward, ended, truncated) == (0, True, False)
    assert observation[:5].tolist() == [0.5, 1, 0, 0, 0]
    assert [info[key] for key in ("class", "revenue", "hindsight", "regret")] == [2, 10, 20, 10]


def test_an_episode_without_requests_ends_at_its_first_step():
    env = gymnasium.make(ENV, problem=one_leg([5], [0], 1))
    assert env.reset(seed=0)[1]["class"] == 1
    _, reward, ended, _, info = env.step(1)
    assert (reward, ended, info["regret"]) == (0, True, 0)


def test_rejecting_changes_no_later_arrival():
    env, seen = gymnasium.make(ENV), []
    for action in (0, 1):
        env.reset(seed=2)
        steps = run_out(env, action)
        seen.append(
            [(step[4]["time"], step[4]["class"]) for step in steps] + [env.reset()[1]["time"]]
        )
    assert seen[0] == seen[1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("demand", DEMANDS)
def test_observations_stay_in_the_space_and_infos_keep_their_types(kind, demand):
    env = gymnasium.make(ENV, problem=small_problem(demand), observation=kind)
    first, info = env.reset(seed=0)
    for observation, reward, *_, info in [(first, 0.0, info), *run_out(env)]:  # noqa: B020
        assert observation in env.observation_space
        parts = observation.items() if kind == "dict" else [(None, observation)]
        for key, part in parts:
            assert (
                part.dtype == (env.observation_space[key] if key else env.observation_space).dtype
            )
        assert (type(reward), type(info["time"]), type(info["class"])) == (float, float, int)
        assert (info["remaining"].dtype, info["action_mask"].dtype) == (np.float64, np.int8)
    assert {type(info[key]) for key in ("revenue", "hindsight", "regret")} == {float}


@pytest.mark.parametrize("kind", KINDS)
def test_what_the_caller_keeps_is_never_overwritten(kind):
    env = gymnasium.make(ENV, observation=kind)
    kept = [env.reset(seed=0), env.step(1), env.action_masks()]
    before = copy.deepcopy(kept)
    run_out(env)
    env.reset()
    assert data_equivalence(kept, before, exact=True)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("reward", ["revenue", "regret"])
@pytest.mark.parametrize("demand", ["poisson", "gamma", "own"])
def test_a_copy_made_mid_episode_plays_on_identically(duplicate, reward, demand):
    env = gymnasium.make(ENV, problem=small_problem(demand), reward=reward)
    env.reset(seed=1)
    env.step(1)
    futures = [(run_out(one), one.reset(), run_out(one)) for one in (duplicate(env), env)]
    assert data_equivalence(*futures, exact=True)


def test_seeded_runs_leave_the_global_generators_alone_and_unseeded_envs_differ():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    env = gymnasium.make(ENV)
    env.reset(seed=0)
    run_out(env)
    assert gymnasium.make(ENV).reset()[1]["time"] != gymnasium.make(ENV).reset()[1]["time"]
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@pytest.mark.parametrize("action", [2, -1, 0.5, "1", None, np.array([0, 1])])
def test_an_invalid_action_is_an_error_and_changes_nothing(action):
    env = gymnasium.make(ENV)
    first = env.reset(seed=0)[1]
    with pytest.raises(InputError, match=r"Invalid action.*0 to reject or 1 to accept"):
        env.step(action)
    assert env.step(np.array(1))[1] == env.problem.prices[first["class"]]


def test_stepping_outside_an_episode_is_an_error():
    env = gymnasium.make(ENV)
    with pytest.raises(ResetNeeded, match="call reset"):
        env.step(0)
    env.reset()
    run_out(env)
    with pytest.raises(ResetNeeded, match="has ended; call reset"):
        env.step(0)


def test_a_fresh_process_finds_the_env_by_its_module_and_needs_no_torch():
    code = f"""
import sys, gymnasium
env = gymnasium.make("rm_gym:{ENV}")
import rm_gym
rm_gym.as_agent("ppo", env).act(*env.reset(seed=0))
rm_gym.evaluate("reiman-wang", ["ppo", "fcfs"], 2)
print("torch" in sys.modules)
"""
    assert run_python(code).strip() == "False"
