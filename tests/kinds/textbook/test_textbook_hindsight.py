import itertools

import numpy as np
import pytest
from helpers import highs_value, one_leg, small_problem

import rm_gym


def test_hindsight_agrees_with_highs_and_its_integer_form_with_brute_force():
    problem = small_problem().with_demand_scaled(0.5).replace(capacities=[3.3, 2.7])
    relaxed, whole = (
        rm_gym.evaluate(problem, ["fcfs"], 15, integer=integer).hindsight
        for integer in (False, True)
    )
    for episode, (_, classes) in enumerate(rm_gym.sample_arrivals(problem, 15)):
        counts = np.bincount(classes, minlength=5)
        plans = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
        feasible = plans[(plans @ problem.usage.T <= problem.capacities).all(axis=1)]
        assert whole[episode] == (feasible @ problem.prices).max()
        assert relaxed[episode] == pytest.approx(highs_value(problem, problem.capacities, counts))
    assert (whole < relaxed).any()


def test_rounding_neither_blocks_the_last_sale_nor_makes_regret():
    problem = one_leg([7], [5], 0.3).replace(usage=[[0.1]])
    result = rm_gym.evaluate(problem, ["fcfs"], arrivals=[([0.1, 0.2, 0.3, 0.4], [0] * 4)])
    assert result.revenue["fcfs"][0] == result.hindsight[0] == 21
