"""A run from its first step to its saved agent. Most tests share one trained run."""

import json
import random

import gymnasium
import numpy as np
import pytest
from helpers import ENV, TINY_RUN, run_python
from stable_baselines3 import PPO

import rm_gym
from rm_gym import InputError, TrainedAgent

pytestmark = pytest.mark.usefixtures("quick_training")


@pytest.fixture(scope="module")
def trained(tmp_path_factory, quick_training):
    return rm_gym.train("reiman-wang", tmp_path_factory.mktemp("run"), steps=150_000, num_envs=64)


def test_a_short_run_learns_to_beat_fcfs(trained):
    result = rm_gym.evaluate("reiman-wang", {"agent": trained.folder, "fcfs": "fcfs"}, 500)
    assert result.regret["agent"].mean() < result.regret["fcfs"].mean() / 3
    assert list(trained.result.revenue) == ["agent", "t2", "lp", "oa", "mean-field"]


def test_a_run_keeps_its_best_checkpoint_its_logs_and_its_curve(trained):
    best = min(trained.history, key=lambda row: row.regret)
    assert TrainedAgent.load(trained.folder).training["steps"] == best.steps
    assert PPO.load(trained.folder / "model.zip").num_timesteps == best.steps
    assert list((trained.folder / "tensorboard").glob("events.*"))
    assert (trained.folder / "learning-curve.png").stat().st_size


def test_the_live_model_and_its_plain_form_earn_the_same(trained):
    result = rm_gym.evaluate("reiman-wang", {"live": trained.model, "plain": trained.folder}, 30)
    np.testing.assert_array_equal(result.revenue["live"], result.revenue["plain"])
    for policy in (trained.model, trained.folder):
        with pytest.raises(InputError, match=r"'hotel'.* 7 .* 36"):
            rm_gym.evaluate("hotel", [policy], 1)


def test_a_reloaded_agent_acts_as_its_model_in_a_fresh_process_without_torch(trained, tmp_path):
    envs = gymnasium.make_vec(ENV, 16, observation="features")
    seen = [envs.reset(seed=0)[0]]
    for _ in range(250):
        seen.append(envs.step(trained.model.predict(seen[-1], deterministic=True)[0])[0])
    np.save(tmp_path / "seen.npy", np.concatenate(seen))
    code = """
import sys, numpy, rm_gym
print(rm_gym.TrainedAgent.load(sys.argv[1]).act(numpy.load(sys.argv[2])).tolist())
assert "torch" not in sys.modules
"""
    actions = json.loads(run_python(code, trained.folder, tmp_path / "seen.npy"))
    assert actions == trained.model.predict(np.concatenate(seen), deterministic=True)[0].tolist()
    assert set(actions) == {0, 1}


def test_a_seed_repeats_a_run_and_leaves_the_global_generators_alone(tmp_path):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    runs = [
        rm_gym.train(out=tmp_path / str(n), seed=seed, **TINY_RUN)
        for n, seed in enumerate([1, 1, 2])
    ]
    first, again, other = (run.agent.layers[0][0] for run in runs)
    assert (first == again).all()
    assert (first != other).any()
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_a_damaged_agent_is_refused(trained, tmp_path):
    trained.agent.save(tmp_path)
    (tmp_path / "weights.npz").write_bytes(b"cut")
    with pytest.raises(InputError, match="is damaged"):
        TrainedAgent.load(tmp_path)


def test_a_run_of_one_update_learns_from_it(tmp_path):
    weights = [
        rm_gym.train(
            "two-class",
            tmp_path / str(rate),
            num_envs=16,
            steps=1,
            hyperparameters={"learning_rate": rate},
        ).agent.layers[0][0]
        for rate in (1e-2, 1e-30)
    ]
    assert abs(weights[0] - weights[1]).max() > 1e-3


def test_a_run_records_the_method_of_its_reward(trained):
    assert trained.agent.training["reward_method"] == "regret"
