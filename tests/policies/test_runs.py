from helpers import FIXTURES

import rm_gym


def test_a_pattern_of_folders_is_runs(tmp_path, cli):
    for seed in (1, 2):
        rm_gym.TrainedAgent.load(FIXTURES / "format-1" / "agent").save(tmp_path / f"ppo-{seed}")
    assert "mean of 2 runs" in " ".join(
        cli("evaluate", "two-class", "-p", tmp_path / "ppo-*", "--episodes", 9).out.split()
    )
    assert "No folder matches" in cli("evaluate", "-p", tmp_path / "dqn-*").err
