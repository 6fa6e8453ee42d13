"""A run's forecast holds in training, in validation and in the final comparison."""

import shutil

import numpy as np
import pytest
from helpers import FIXTURES, small_problem, twins

import rm_gym
from rm_gym import InputError
from rm_gym.baselines.learned.network_agent import weights_digest

pytestmark = pytest.mark.usefixtures("quick_training")
SHORT = {"algorithm": "fast-ppo", "steps": 1000, "num_envs": 16}


@pytest.mark.parametrize("observation", ["features", "portable-v2"])
def test_on_the_same_requests_the_true_rates_change_nothing_in_a_run(observation, tmp_path):
    first, second = twins(small_problem())
    options = {"arrivals": rm_gym.sample_arrivals(first, 30), "observation": observation, **SHORT}
    one = rm_gym.train(first, tmp_path / "one", forecast="unknown", **options)
    other = rm_gym.train(second, tmp_path / "other", forecast="unknown", **options)
    assert weights_digest(one.agent) == weights_digest(other.agent)
    assert one.history == other.history
    np.testing.assert_equal(dict(one.result.revenue), dict(other.result.revenue))
    assert "agent: It was trained on a problem of this name. If that had" in " ".join(
        one.result.notes
    )
    (note,) = rm_gym.evaluate(first, one.agent, 2).notes
    assert "trained with the forecast 'unknown', and plays without it" in note


def test_a_forecast_of_ones_own_is_scaled_with_the_problem_and_must_be_given_to_resume(tmp_path):
    problem, forecast = twins(small_problem())
    run = rm_gym.train(problem, tmp_path, scale=2, forecast=forecast, **SHORT)
    assert run.result.forecast == forecast.scaled(2)
    for wrong in (None, "unknown"):
        with pytest.raises(InputError, match="has a different forecast"):
            rm_gym.train(problem, tmp_path, scale=2, forecast=wrong, resume=True)
    resumed = rm_gym.train(problem, tmp_path, scale=2, forecast=forecast, resume=True)
    assert weights_digest(resumed.agent) == weights_digest(run.agent)


def test_the_command_trains_several_seeds_on_a_list_with_unknown_rates(tmp_path, cli):
    short = ["--algorithm", "fast-ppo", "--steps", 1000, "--num-envs", 16, "--seeds", 2]
    arguments = ["train", "two-class", "single-leg", "--out", tmp_path, *short]
    assert "cannot stand for several problems" in cli(*arguments, "--forecast", "two-class").err
    output = " ".join(cli(*arguments, "--forecast", "unknown").out.split())
    assert "under unknown rates" in output
    assert "it has learnt the rates" in output


def test_a_format_4_run_with_unknown_rates_resumes(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-4" / "unknown-run", tmp_path / "run")
    run = rm_gym.train("two-class", folder, forecast="unknown", resume=True, steps=20_000)
    assert run.history[-1].steps >= 20_000
    assert run.result.forecast.rates.tolist() == [45, 45]
