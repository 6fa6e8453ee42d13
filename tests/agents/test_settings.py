import json
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

import rm_gym
from rm_gym import InputError
from rm_gym.agents.training import plan_run
from rm_gym.agents.training_problems import TrainingProblems

SHORT = {"steps": 64, "num_envs": 4}


@pytest.mark.usefixtures("quick_training")
def test_numpy_settings_train_are_stored_and_resume_and_threads_take_turns(tmp_path):
    given = {"n_steps": np.int8(16), "batch_size": np.array(64), "max_grad_norm": np.float32("inf")}
    given["policy_kwargs"] = {"net_arch": np.array([8])}

    def weights(name):
        run = rm_gym.train("two-class", tmp_path / name, hyperparameters=given, **SHORT)
        return run.agent.layers[0][0].tolist()

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(weights, "ab")
    assert first == second
    stored = json.loads((tmp_path / "a" / "run.json").read_text())["hyperparameters"]
    assert (stored["n_steps"], stored["policy_kwargs"]) == (16, {"net_arch": [8]})
    rm_gym.train("two-class", tmp_path / "a", steps=128, resume=True, hyperparameters=given)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"start_from": "ppo", "policy_kwargs": {"net_arch": [16]}}, "net_arch is"),
        ({"start_from": "ppo", "policy_kwargs": {"activation_fn": torch.nn.ReLU}}, "activation_fn"),
        ({"start_from": "ppo", "activation_fn": "relu"}, "but start_from has tanh"),
        ({"clip_range": lambda _, lock=threading.Lock(): 0.2}, "cannot be saved"),  # noqa: B008
    ],
)
def test_what_would_be_dropped_or_fail_late_is_refused_at_the_start(more, message, tmp_path):
    more = more | {"batch_size": 64}
    start = more.pop("start_from", None)
    with pytest.raises(InputError, match=message):
        rm_gym.train("reiman-wang", tmp_path, start_from=start, hyperparameters=more, **SHORT)
    assert not list(tmp_path.iterdir())


def test_training_on_a_list_refuses_an_observation_that_is_not_portable(tmp_path):
    with pytest.raises(InputError, match='use observation="portable"'):
        rm_gym.train(["two-class", "single-leg"], tmp_path / "run", observation="features")


@pytest.mark.parametrize(
    ("num_envs", "overrides", "n_steps", "batch_size"),
    [
        (None, {}, 16, 2048),
        (16, {}, 128, 2048),
        (100, {}, 21, 2100),
        (300, {}, 16, 2400),
        (16, {"n_steps": 8}, 8, 128),
        (16, {"batch_size": 512}, 32, 512),
    ],
)
def test_default_minibatches_divide_the_rollout_of_any_number_of_envs(
    num_envs, overrides, n_steps, batch_size, tmp_path
):
    problems = TrainingProblems("two-class", 1, None)
    plan = plan_run(problems, tmp_path, num_envs=num_envs, hyperparameters=overrides)
    chosen = plan.settings.hyperparameters
    assert (chosen["n_steps"], chosen["batch_size"]) == (n_steps, batch_size)


def test_a_long_run_of_fast_ppo_takes_larger_minibatches(tmp_path):
    problems = TrainingProblems("two-class", 1, None)
    plans = [plan_run(problems, tmp_path, algorithm="fast-ppo", steps=10**n) for n in (6, 7)]
    assert [plan.settings.hyperparameters["batch_size"] for plan in plans] == [1024, 8192]


@pytest.mark.usefixtures("quick_training")
def test_the_activation_is_the_one_asked_for_on_a_portable_observation(tmp_path):
    given = {"activation_fn": "tanh", "n_steps": 16, "batch_size": 64}
    run = rm_gym.train(
        "two-class", tmp_path, observation="portable", hyperparameters=given, **SHORT
    )
    assert run.agent.activation == "tanh"
