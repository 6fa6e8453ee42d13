import numpy as np
import pytest
from helpers import one_leg

import rm_gym
from rm_gym import evaluate
from rm_gym.model.net import net_problem
from rm_gym.problems.builtin import PROBLEMS


def test_price_bands_grow_so_that_regret_does_not_grow_with_the_scale():
    problem = one_leg([1], [1000], 300, price_cv=0.5)
    small, large = (
        evaluate(problem, ["bayes", "bayes,bands=8"], 20, scale=scale).regret for scale in (1, 30)
    )
    assert large["bayes"].mean() < 3 * small["bayes"].mean()
    assert large["bayes,bands=8"].mean() > 10 * small["bayes,bands=8"].mean()


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_bands_of_a_built_in_problem_do_not_grow_at_scale_1(name):
    problem = rm_gym.load_problem(name)
    assert (
        net_problem(problem, "growing", True).problem == net_problem(problem, "few", True).problem
    )


def test_a_limit_on_the_bands_is_noted(monkeypatch):
    monkeypatch.setattr("rm_gym.model.bands._MOST_GROWN_BANDS", 20)
    rule = rm_gym.rule(lambda now: now.solve().share >= 0.5)
    problem = one_leg([1], [2500], 700, price_cv=0.5)
    result = evaluate(problem, {"bayes": "bayes", "mine": rule}, 1)
    assert ["20 price bands, where its demand calls for 40" in one for one in result.notes] == [
        True
    ] * 2
    np.testing.assert_array_equal(*result.revenue.values())
