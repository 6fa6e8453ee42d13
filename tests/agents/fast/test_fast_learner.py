import csv
import shutil

import numpy as np
import pytest
from helpers import EXAMPLES, FIXTURES, run_python

import rm_gym
from rm_gym.agents.fast.ppo import PPO
from rm_gym.baselines.learned.network_agent import shipped_agent, weights_digest

pytestmark = pytest.mark.usefixtures("quick_training")


def train(problem, out, **options):
    return rm_gym.train(
        problem, out, **{"algorithm": "fast-ppo", "steps": 4000, "num_envs": 32} | options
    )


def test_a_short_run_comes_near_the_exact_optimum_and_shows_the_strongest_rule(tmp_path):
    training = rm_gym.train("two-class", tmp_path, algorithm="fast-ppo", steps=400_000)
    regret = rm_gym.evaluate("two-class", {"ours": tmp_path, "best": "exact-dp"}, 4000).regret
    assert regret["ours"].mean() < 1.08 * regret["best"].mean()
    assert training.model is None
    assert "mean-field" in repr(training)
    with (tmp_path / "learning-curve.csv").open(encoding="utf-8-sig") as file:
        last = list(csv.DictReader(file))[-1]
    assert last["rule"] == "mean-field"
    assert float(last["rule_regret"]) < float(last["t2_regret"])


def test_it_needs_no_torch_and_the_error_for_ppo_offers_it(tmp_path):
    code = """
import sys
sys.modules["torch"] = sys.modules["stable_baselines3"] = None
from rm_gym import *
print(train("two-class", "fast", algorithm="fast-ppo", steps=1000, num_envs=16))
try:
    train("two-class", "slow")
except ImportError as error:
    print(error)
"""
    out = run_python(code, cwd=tmp_path)
    assert "mean-field" in out
    assert "--algorithm fast-ppo" in out
    assert not (tmp_path / "slow").exists()


def test_a_seed_repeats_its_run_and_another_does_not(tmp_path):
    runs = [train("two-class", tmp_path / str(at), seed=seed) for at, seed in enumerate([3, 3, 4])]
    first, again, other = (weights_digest(run.agent) for run in runs)
    assert first == again != other
    assert runs[0].history == runs[1].history


def test_ctrl_c_loses_only_the_steps_since_the_last_checkpoint(tmp_path, monkeypatch):
    weights, iterate = [], PPO.iterate

    def interrupted(self, learning_rate):
        weights.append(self.policy.parameters.copy())
        if len(weights) == 6:
            raise KeyboardInterrupt
        iterate(self, learning_rate)

    monkeypatch.setattr(PPO, "iterate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        train("two-class", tmp_path, steps=8 * 512, hyperparameters={"batch_size": 512})
    resumed = rm_gym.train("two-class", tmp_path, resume=True)
    assert [one.steps for one in resumed.history] == [1024, 2048, 3072, 4096]
    assert weights[6].tolist() == weights[4].tolist()  # It went on from after four rollouts.


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        ("overbooking", {}),
        ("servers", {}),
        ("two-class", {"observation": "flat", "reward": "revenue"}),
        ("two-class", {"observation": "portable", "hyperparameters": {"net_arch": []}}),
    ],
)
def test_it_trains_on_every_kind_and_observation(problem, options, tmp_path):
    training = train(problem, tmp_path, **options)
    replayed = rm_gym.evaluate(problem, {"agent": tmp_path}, training.result.episodes)
    assert replayed.revenue["agent"].tolist() == training.result.revenue["agent"].tolist()


def test_on_portable_observations_it_starts_as_a_sound_policy(tmp_path):
    regret = train("single-leg", tmp_path, observation="portable-v2", steps=1).result.regret
    assert regret["agent"].mean() < regret["oa"].mean()


@pytest.mark.parametrize("name", ["ppo", "general-v2"])
def test_fine_tuning_starts_from_the_very_decisions_of_its_agent(name, tmp_path):
    start = shipped_agent(name)
    tiny = {"learning_rate": 1e-12}
    tuned = train("reiman-wang", tmp_path, start_from=name, steps=1, hyperparameters=tiny)
    inputs = np.random.default_rng(0).uniform(-1, 1, (500, start.layers[0][0].shape[1]))
    assert tuned.agent.act(inputs).tolist() == start.act(inputs).tolist()
    assert tuned.history[0].steps == 0
    assert rm_gym.train("reiman-wang", tmp_path, resume=True, steps=3000).history[-1].steps >= 3000


def test_an_agent_remembers_the_recorded_episodes_that_trained_it(tmp_path):
    problem, log = EXAMPLES / "two-legs.csv", EXAMPLES / "requests.csv"
    assert not [
        note for note in train(problem, tmp_path, arrivals=log).result.notes if "trained on" in note
    ]
    assert "trained on" in " ".join(rm_gym.evaluate(problem, [tmp_path], arrivals=log).notes)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"gama": 1}, "gamma"),
        ({"gamma": 2}, "from 0 to 1"),
        ({"n_steps": 0.5}, "whole number"),
        ({"net_arch": 64}, "widths"),
        ({"learning_rate": "fast"}, "above 0"),
        ({"n_steps": 10**9}, "rollout"),
    ],
)
def test_a_wrong_hyperparameter_is_refused_before_anything_is_written(given, message, tmp_path):
    with pytest.raises(rm_gym.InputError, match=message):
        train("two-class", tmp_path / "run", hyperparameters=given)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("keep", [0, 100, -30])
def test_a_damaged_checkpoint_is_named(keep, tmp_path):
    folder = shutil.copytree(FIXTURES / "format-4" / "fast-run", tmp_path / "run")
    path = folder / "checkpoint.npz"
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(rm_gym.InputError, match=r"checkpoint\.npz is damaged"):
        rm_gym.train("two-class", folder, resume=True)


def test_weights_that_overflow_end_the_run_and_the_best_checkpoint_stays(tmp_path, monkeypatch):
    rates = iter([0.01] * 5 + [1e38] * 3)  # The first checkpoint is after four rollouts.
    iterate = PPO.iterate
    monkeypatch.setattr(PPO, "iterate", lambda self, _: iterate(self, next(rates)))
    with pytest.raises(rm_gym.InputError, match="no longer finite"):
        train("two-class", tmp_path, steps=16 * 512, hyperparameters={"batch_size": 256})
    assert rm_gym.TrainedAgent.load(tmp_path).training["steps"] == 4 * 512
