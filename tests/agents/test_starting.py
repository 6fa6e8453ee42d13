"""Fine-tuning from a trained agent."""

import pytest
from helpers import small_problem

import rm_gym


@pytest.mark.usefixtures("quick_training")
def test_fine_tuning_starts_from_general_and_a_list_resumes(tmp_path):
    small = {"num_envs": 32, "steps": 2048}
    tuned = rm_gym.train("two-class", tmp_path / "a", start_from="general", **small)
    assert tuned.history[0].steps == 0 and tuned.history[0].regret < 100
    assert tuned.agent.observation == "portable-v2"
    first = {"start_from": "general", "num_envs": 32}
    rm_gym.train("two-class", tmp_path / "c", observation="portable", steps=64, **first)
    kept = rm_gym.train("two-class", tmp_path / "c", resume=True, steps=128, **first)
    assert kept.agent.observation == "portable"
    problems = ["two-class", small_problem()]
    rm_gym.train(problems, tmp_path / "b", start_from=tmp_path / "a", **small)
    resumed = rm_gym.train(problems, tmp_path / "b", resume=True, steps=4096)
    assert [one.steps for one in resumed.history] == [0, 2048, 4096]
    assert (
        rm_gym.evaluate("degenerate", [tmp_path / "b"], 20).index[str(tmp_path / "b")].mean() > 0.97
    )
