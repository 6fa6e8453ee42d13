import pytest
from helpers import one_leg

import rm_gym


def test_a_scaling_study_is_evaluate_at_each_scale():
    study = rm_gym.scaling("reiman-wang", ["lp"], [16, 1, 4], 300, seed=1)
    regret = rm_gym.evaluate("reiman-wang", ["lp"], 300, seed=1, scale=4).regret["lp"].mean()
    summary = study.summary()["policies"][0]
    assert [
        summary[key][1] for key in ("regret", "regret_over_k", "regret_over_sqrt_k")
    ] == pytest.approx([regret, regret / 4, regret / 2])
    assert summary["exponent"] == pytest.approx(0.5, abs=0.05)


def test_a_missing_growth_exponent_is_explained():
    study = rm_gym.scaling(one_leg([0.1, 0.7], [3, 6], 100), ["fcfs"], [1, 2], 5)
    assert "no regret at k = 1" in study.summary()["notes"][0]
