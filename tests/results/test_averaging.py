"""The mean of several training runs."""

import numpy as np
import pytest

import rm_gym
from rm_gym import Runs, evaluate

RUNS = ["lp", "oa", "bayes"]


def test_runs_give_their_mean_with_an_interval_over_both(tmp_path):
    apart, result = (
        evaluate("two-class", RUNS, 200),
        evaluate("two-class", {"mine": Runs(RUNS), "t2": "t2"}, 200),
    )
    table = np.array(list(apart.regret.values()))
    np.testing.assert_allclose(result.regret["mine"], table.mean(axis=0))
    se = np.sqrt(table.mean(axis=0).var(ddof=1) / 200 + table.mean(axis=1).var(ddof=1) / 3)
    assert result.summary()["policies"][0]["regret_se"] == pytest.approx(se)
    assert result.compare("mine", "t2").se > table.mean(axis=1).std(ddof=1) / 3**0.5
    assert sum(result.causes()["mine"]) == pytest.approx(table.mean())
    result.save(tmp_path / "result.json")
    assert rm_gym.Result.load(tmp_path / "result.json").summary() == result.summary()
