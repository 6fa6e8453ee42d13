import json
import random
import signal
import subprocess
import sys
import time

import gymnasium
import numpy as np
import pytest
from helpers import ENV, play, run_python, small_problem
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

import rm_gym
from rm_gym import InputError, TrainedAgent
from rm_gym.agents import NetworkRMVecEnv
from rm_gym.env import engine

pytestmark = pytest.mark.usefixtures("quick_training")

TINY = {"problem": "two-class", "num_envs": 16, "steps": 2048}


@pytest.fixture(scope="module")
def trained(tmp_path_factory, quick_training):
    return rm_gym.train("reiman-wang", tmp_path_factory.mktemp("run"), steps=150_000, num_envs=64)


def test_a_short_run_learns_to_beat_fcfs(trained):
    result = rm_gym.evaluate("reiman-wang", {"agent": trained.folder, "fcfs": "fcfs"}, 500)
    assert result.regret["agent"].mean() < result.regret["fcfs"].mean() / 3
    assert list(trained.result.revenue) == ["agent", "t2", "lp", "oa"]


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


@pytest.mark.parametrize("algorithm", ["MaskablePPO", "a2c", "dqn"])
def test_each_algorithm_trains_exports_and_resumes(algorithm, tmp_path):
    overrides = {
        "policy_kwargs": {"net_arch": [8]},
        **({"learning_starts": 64} if algorithm == "dqn" else {}),
    }
    rm_gym.train(out=tmp_path, algorithm=algorithm, hyperparameters=overrides, **TINY)
    run = rm_gym.train("two-class", tmp_path, resume=True, steps=4096)
    assert run.history[-1].steps >= 4096
    assert [weights.shape for weights, _ in run.agent.layers] == [(8, 8), (2, 8)]
    seen = np.random.default_rng(0).normal(size=(500, 8)).astype(np.float32)
    np.testing.assert_array_equal(
        run.agent.act(seen), run.model.predict(seen, deterministic=True)[0]
    )


def test_a_seed_repeats_a_run_and_leaves_the_global_generators_alone(tmp_path):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    runs = [
        rm_gym.train(out=tmp_path / str(n), seed=seed, **TINY) for n, seed in enumerate([1, 1, 2])
    ]
    first, again, other = (run.agent.layers[0][0] for run in runs)
    assert (first == again).all()
    assert (first != other).any()
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@pytest.mark.parametrize("recorded", [False, True])
def test_training_never_meets_an_episode_of_the_final_comparison(recorded, tmp_path, monkeypatch):
    met, load = set(), engine.load_episodes

    def spy(*arguments):
        met.update(arguments[-1].times[arguments[-1].starts[:-1]])
        load(*arguments)

    monkeypatch.setattr(engine, "load_episodes", spy)
    log = rm_gym.sample_arrivals("two-class", 10) if recorded else None
    run = rm_gym.train(out=tmp_path, arrivals=log, **TINY)
    if recorded:
        assert met == {times[0] for times, _ in log[:6]}
        assert (
            run.result.hindsight.tolist()
            == rm_gym.evaluate("two-class", "lp", arrivals=log[8:]).hindsight.tolist()
        )
    else:
        assert len(met) > 16
        assert not met & {times[0] for times, _ in rm_gym.sample_arrivals("two-class", 5000)}


def test_a_killed_run_resumes_from_its_checkpoint(tmp_path, cli):
    arguments = ["train", "two-class", "--out", tmp_path, "--num-envs", 16, "--steps", 40_000]
    command = [sys.executable, "-m", "rm_gym", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while not (tmp_path / "checkpoint.zip").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    saved = PPO.load(tmp_path / "checkpoint.zip").rm_gym_history
    assert saved[-1][0] < 40_000
    assert "--resume" in cli(*arguments).err
    assert "seed is 5" in cli(*arguments, "--resume", "--seed", 5).err
    assert "different problem" in cli(*arguments, "--resume", "--scale", 2).err
    assert cli(*arguments, "--resume").code == 0
    history = PPO.load(tmp_path / "checkpoint.zip").rm_gym_history
    assert history[: len(saved)] == saved
    assert 40_000 <= history[-1][0] < 42_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--algorithm ppp", "Did you mean 'ppo'"),
        ("--set ent_cof=0.1", "Did you mean 'ent_coef'"),
        ("--set gamma=high", "gamma is 'high'"),
        ("--set batch_size=1", "refuses the hyperparameters"),
        ("--reward money", "Unknown reward"),
        ("--steps 0", "steps is 0"),
        ("--resume", "no run to resume"),
    ],
)
def test_bad_settings_are_refused_and_leave_no_folder(arguments, message, cli, tmp_path):
    code, _, err = cli("train", "two-class", "--out", tmp_path / "run", *arguments.split())
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert message in err


def test_without_the_extra_train_prints_the_install_command(tmp_path):
    code = (
        "import sys; sys.modules['stable_baselines3'] = None; from rm_gym.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "train", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert 'pip install ".[agents]"' in done.stderr


def test_a_damaged_agent_is_refused(trained, tmp_path):
    trained.agent.save(tmp_path)
    (tmp_path / "weights.npz").write_bytes(b"cut")
    with pytest.raises(InputError, match="is damaged"):
        TrainedAgent.load(tmp_path)


@pytest.mark.parametrize("kind", ["flat", "dict", "features"])
def test_stable_baselines3s_checker_passes_without_warnings(kind):
    check_env(gymnasium.make(ENV, observation=kind), skip_render_check=False)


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


def test_a_run_killed_during_its_first_write_starts_again(tmp_path):
    (tmp_path / ".0123456789abcdef.tmp").write_text('{"form')
    run = rm_gym.train(out=tmp_path, algorithm="dqn", **TINY)
    assert "untrained" in run.result.notes[-1]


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
