from dataclasses import dataclass

import numpy as np
import pytest
from helpers import DEMANDS, GOOD_ARGUMENTS, Correlated, small_problem

import rm_gym
from rm_gym import InputError, Periods, Problem, Renewal, TimeVarying, generators


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Renewal(-1), "cv is -1"),
        (lambda: Renewal(1, "gama"), "Did you mean 'gamma'"),
        (lambda: TimeVarying([[1], [1]], [1.5]), "strictly between 0 and 1"),
        (lambda: Periods([[0.7, 0.7]]), "sums to 1.4"),
        (lambda: Problem(**GOOD_ARGUMENTS).scaled(0), "scale is 0"),
        (lambda: Problem(**GOOD_ARGUMENTS).scaled(1e12), "Lower the scale"),
        (lambda: small_problem("periods").scaled(1.5), "whole number"),
        (lambda: rm_gym.load_problem("reiman-wong"), "Did you mean 'reiman-wang'"),
        (lambda: generators.hotel(nights=10**9), "limit"),
    ],
)
def test_bad_demand_and_scales_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("demand", DEMANDS)
@pytest.mark.parametrize("scale", [1, 3])
def test_sampled_demand_has_the_forecast_mean(demand, scale):
    base = small_problem(demand)
    problem = base.scaled(scale)
    np.testing.assert_allclose(problem.expected_after(0), scale * base.rates)
    np.testing.assert_allclose(problem.capacities, scale * base.capacities)
    episodes = rm_gym.sample_arrivals(problem, 3000)
    assert all((np.diff([0, *times, 1]) >= 0).all() for times, _ in episodes)
    for time in (0, 0.11, 0.5, 0.93, 1):
        counts = np.array([np.bincount(c[t > time], minlength=5) for t, c in episodes])
        error = counts.std(axis=0) / np.sqrt(len(counts))
        assert (abs(counts.mean(axis=0) - problem.expected_after(time)) <= 4.5 * error + 1e-9).all()


def test_own_demand_is_checked():
    class Late(Correlated):
        def sample(self, rates, rng):
            return [0.5, 1.5], [0, 1]

    with pytest.raises(InputError, match=r"Late.sample\(\) times\[1\] is 1.5"):
        rm_gym.sample_arrivals(Problem(**GOOD_ARGUMENTS, demand=Late()), 1)


def test_a_dataclass_with_an_array_serves_as_demand_again_and_again():
    @dataclass
    class Seasons(Correlated):
        factors: np.ndarray

    problems = [Problem(**GOOD_ARGUMENTS, demand=Seasons(np.array([1, n]))) for n in (1, 2, 2)]
    assert problems[0] != problems[1] == problems[2]
    assert [rm_gym.evaluate(one, ["t2"], 2).fluid_bound for one in problems] == [5700] * 3
