import shutil

import pytest

import rm_gym
from rm_gym.baselines.learned.network_agent import weights_digest

pytestmark = pytest.mark.usefixtures("quick_training")
SHORT = {"algorithm": "fast-ppo", "steps": 1000, "num_envs": 64}  # one rollout, so one checkpoint


def digests(trainings):
    return [weights_digest(training.agent) for training in trainings]


def test_each_run_is_that_of_train_on_any_number_of_workers(tmp_path):
    alone = [rm_gym.train("two-class", tmp_path / str(seed), seed=seed, **SHORT) for seed in (5, 6)]
    in_turn = rm_gym.train_seeds("two-class", tmp_path / "a", [5, 6], **SHORT)
    at_once = rm_gym.train_seeds("two-class", tmp_path / "b", 2, 2, seed=5, progress=True, **SHORT)
    assert digests(alone) == digests(in_turn) == digests(at_once)
    assert [run.folder.name for run in at_once] == ["seed-5", "seed-6"]


def test_the_command_reports_the_runs_as_one_policy_and_so_does_evaluate(tmp_path, cli):
    short = ["--algorithm", "fast-ppo", "--steps", 1000, "--num-envs", 64]
    assert (
        "mean of 3 runs" in cli("train", "two-class", "--out", tmp_path, "--seeds", 3, *short).out
    )
    evaluated = cli("evaluate", "two-class", "-p", tmp_path, "--episodes", 9).out
    assert "mean of 3 runs" in " ".join(evaluated.split())  # The path decides where lines wrap.
    assert "--resume" in cli("train", "two-class", "--out", tmp_path, "--seeds", 3, *short).err
    assert "--seeds" in cli("train", "two-class", "--out", tmp_path, "--workers", 2).err


def test_resuming_finishes_runs_that_were_cut_short_or_had_not_begun(tmp_path):
    whole = rm_gym.train_seeds("two-class", tmp_path, 3, **SHORT)
    shutil.rmtree(tmp_path / "seed-2")
    for name in ("result.json", "checkpoint.npz"):
        (tmp_path / "seed-1" / name).unlink()
    with pytest.raises(rm_gym.InputError, match="seed-1 has not finished"):
        rm_gym.evaluate("two-class", [tmp_path])
    assert digests(rm_gym.train_seeds("two-class", tmp_path, 3, resume=True)) == digests(whole)


def test_runs_of_stable_baselines3_come_with_their_models(tmp_path):
    runs = rm_gym.train_seeds("two-class", tmp_path, 2, steps=500, num_envs=16)
    assert [type(run.model).__name__ for run in runs] == ["PPO", "PPO"]


@pytest.mark.parametrize(
    "wrong",
    [{"seeds": 0}, {"seeds": [1, 1]}, {"seeds": "3"}, {"seeds": [1], "seed": 2}, {"workers": 0},
     {"stesp": 5}, {"resume": True}, {"steps": -1}],
)  # fmt: skip
def test_a_wrong_argument_is_refused_before_any_run_begins(wrong, tmp_path):
    with pytest.raises(rm_gym.InputError):
        rm_gym.train_seeds("two-class", tmp_path / "out", **{"seeds": 2} | SHORT | wrong)
    assert not (tmp_path / "out").exists()


def test_resuming_finds_the_seeds_that_the_runs_began_with(tmp_path):
    rm_gym.train_seeds("two-class", tmp_path, 2, seed=10, **SHORT)
    resumed = rm_gym.train_seeds("two-class", tmp_path, 2, resume=True)
    assert [run.folder.name for run in resumed] == ["seed-10", "seed-11"]
    with pytest.raises(rm_gym.InputError, match=r"holds runs with the seeds \[10, 11\]"):
        rm_gym.train_seeds("two-class", tmp_path, 1, resume=True)


def test_a_run_that_lacks_its_starting_agent_asks_for_it(tmp_path):
    agent = rm_gym.train("two-class", tmp_path / "first", **SHORT).agent
    rm_gym.train_seeds("two-class", tmp_path / "out", 1, start_from=agent, **SHORT)
    with pytest.raises(rm_gym.InputError, match="Give that agent as start_from again"):
        rm_gym.train_seeds("two-class", tmp_path / "out", 2, resume=True)
    assert len(rm_gym.train_seeds("two-class", tmp_path / "out", 2, resume=True, start_from=agent))
