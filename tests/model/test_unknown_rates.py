"""What the forecast "unknown" keeps of a problem, and that nothing of the true rates is in it."""

import pickle

import numpy as np
import pytest
from helpers import DEMANDS, booking_problem, holding_problem, one_leg, small_problem, twins

import rm_gym
from rm_gym import Periods, TimeVarying, Uncertain
from rm_gym.model.unknown_rates import with_unknown_rates


@pytest.mark.parametrize("demand", [*DEMANDS, "repeats"])
def test_two_problems_with_the_same_total_have_the_very_same_forecast(demand):
    first, second = twins(small_problem(demand))
    assert pickle.dumps(with_unknown_rates(first)) == pickle.dumps(with_unknown_rates(second))


@pytest.mark.parametrize(
    ("rates", "demand"),
    [
        ([30, 10], TimeVarying([[2, 0], [1, 5]])),
        (None, Periods([[0.5, 0], [0.25, 0.25]], repeats=40)),
    ],
)
def test_each_class_keeps_the_shape_of_its_booking_curve(rates, demand):
    forecast = with_unknown_rates(one_leg([10, 5], rates, 4, demand=demand))
    # Class 0 brings a third of its 20 requests in the second half, and class 1 brings all.
    np.testing.assert_allclose(forecast.rates, [20, 20])
    np.testing.assert_allclose(forecast.expected_after(0.5), [20 / 3, 20])


def test_a_class_that_never_comes_is_expected_like_the_others():
    problem = one_leg([10, 5], None, 4, demand=Periods([[0.5, 0], [0.25, 0]], repeats=8))
    np.testing.assert_allclose(with_unknown_rates(problem).expected_after(0.5), [1, 1.5])


def test_doubt_about_the_rates_adds_to_the_doubt_that_the_problem_has():
    problem = one_leg([10, 5], [30, 10], 4, demand=Uncertain(cv=0.3, class_cv=[0, 0.5]))
    demand = with_unknown_rates(problem).demand
    # Independent factors with the mean 1 and the variances 0.25 and 1 have a product with 1.5.
    assert demand.cv == 0.3
    np.testing.assert_allclose(demand.class_cv**2, [1, 1.5])


@pytest.mark.parametrize("problem", [booking_problem(), holding_problem(known=True)])
def test_all_but_the_demand_stays_as_it_is(problem):
    forecast = with_unknown_rates(problem)
    assert forecast.replace(rates=problem.rates, demand=problem.demand) == problem


def test_a_result_says_what_was_unknown_also_after_it_was_saved(tmp_path):
    problem = one_leg([10, 5], [30, 10], 20, demand=rm_gym.Renewal(0.5))
    rm_gym.evaluate(problem, "t2", 2, scale=2, forecast="unknown").save(tmp_path / "result.json")
    text = " ".join(repr(rm_gym.Result.load(tmp_path / "result.json")).split())
    assert "seed 0, with unknown rates" in text
    assert "expected 80 requests, from equally likely classes" in text
    assert "took the arrivals to be Poisson" in text
    assert "unknown" not in repr(rm_gym.evaluate(problem, "t2", 2, forecast_scale=1.2))
