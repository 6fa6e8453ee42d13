import pytest
from helpers import small_problem

import rm_gym


def test_a_gap_to_the_penalised_bound_carries_its_error(tmp_path):
    result = rm_gym.evaluate(small_problem("periods", 1), ["bayes"], 2000, gap=True)
    assert result.summary()["tightest_bound"]["name"] == "penalised"
    (entry,) = result.summary()["policies"]
    assert entry["gap_halfwidth"] > result.estimate(result.revenue["bayes"]).halfwidth
    result.save(tmp_path / "result.json")
    assert rm_gym.Result.load(tmp_path / "result.json").summary() == result.summary()


def test_the_gap_is_to_the_tightest_bound():
    problem = small_problem("periods")
    summary = rm_gym.evaluate(problem, ["lp"], 500, exact=True).summary()
    optimum, policy = rm_gym.bounds(problem, exact=True).exact, summary["policies"][0]
    assert summary["tightest_bound"] == {"name": "exact", "value": optimum}
    assert policy["gap"] == pytest.approx(optimum - policy["revenue"])
    renewal = rm_gym.evaluate(small_problem("gamma"), ["lp"], 500, gap=True)
    assert renewal.summary()["tightest_bound"]["name"] == "hindsight"
    assert "No Lagrangian bound" in repr(renewal)
