"""A run that is killed leaves a folder from which training goes on."""

import signal
import subprocess
import sys
import time

import pytest
from helpers import TINY_RUN
from stable_baselines3 import PPO

import rm_gym

pytestmark = pytest.mark.usefixtures("quick_training")


def test_a_killed_run_resumes_from_its_checkpoint(tmp_path, cli):
    arguments = ["train", "two-class", "--out", tmp_path, "--num-envs", 128, "--steps", 140_000]
    command = [sys.executable, "-m", "rm_gym", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        while not (tmp_path / "checkpoint.zip").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    saved = PPO.load(tmp_path / "checkpoint.zip").rm_gym_history
    assert saved[-1][0] < 140_000
    assert "--resume" in cli(*arguments).err
    assert "seed is 5" in cli(*arguments, "--resume", "--seed", 5).err
    assert "different problem" in cli(*arguments, "--resume", "--scale", 2).err
    assert cli(*arguments, "--resume").code == 0
    history = PPO.load(tmp_path / "checkpoint.zip").rm_gym_history
    assert history[: len(saved)] == saved
    assert 140_000 <= history[-1][0] < 150_000


def test_a_run_killed_during_its_first_write_starts_again(tmp_path):
    (tmp_path / ".0123456789abcdef.tmp").write_text('{"form')
    run = rm_gym.train(out=tmp_path, algorithm="dqn", **TINY_RUN)
    assert "untrained" in run.result.notes[-1]
