import numpy as np
import pytest
from helpers import holding_problem, small_problem

import rm_gym
from rm_gym import InputError, Uncertain
from rm_gym.problems.forecasts import problem_and_forecast


@pytest.mark.parametrize("scale", [1, 3])
def test_under_poisson_demand_unknown_is_short_for_equal_uncertain_rates(scale):
    problem = small_problem()
    rates = np.full(5, problem.rates.mean())
    in_full = problem.replace(rates=rates, demand=Uncertain(cv=0, class_cv=1))
    expected = (problem.scaled(scale), in_full.scaled(scale))
    assert problem_and_forecast(problem, "unknown", scale) == expected
    assert problem_and_forecast(problem, in_full, scale) == expected


def test_a_path_called_unknown_is_a_file(written):
    path = written("class,rate,price,seats\nhigh,1,130,1\nlow,2,90,1\ncapacity,,,50", "unknown")
    assert problem_and_forecast("two-class", path).forecast.rates.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("problem", "forecast", "message"),
    [
        ("two-class", "unkown", "Unknown forecast 'unkown'. Did you mean 'unknown'?"),
        ("two-class", True, 'forecast is True; give "unknown"'),
        ("two-class", "hotel", "may differ only in"),
        (holding_problem(), holding_problem(known=True), "the same `known`"),
    ],
)
def test_a_forecast_that_cannot_stand_for_the_problem_is_refused(problem, forecast, message):
    with pytest.raises(InputError, match=message):
        rm_gym.evaluate(problem, "fcfs", 1, forecast=forecast)


def test_the_command_takes_the_word_unknown(cli):
    arguments = ["evaluate", "two-class", "--forecast", "unknown", "--episodes", 5]
    assert "with unknown rates" in cli(*arguments).out
    refusal = " ".join(cli(*arguments, "-p", "exact-dp").err.split())
    assert "With unknown rates, the demand is Uncertain" in refusal
