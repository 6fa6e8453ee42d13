import copy
import pickle
import random
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import DEMANDS, Correlated, one_leg, small_problem
from scipy import stats

import rm_gym
from rm_gym import InputError, Periods, Problem, Renewal, TimeVarying, generators
from rm_gym.model.counts import demand_tails
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.streams import SPLITS

GOOD = {"prices": [130, 90], "rates": [30, 60], "capacities": [50], "usage": [[1, 1]]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": [130, -90]}, r"prices\[1\] is -90; use a finite, non-negative"),
        ({"rates": [np.nan, 1]}, r"rates\[0\] is nan"),
        ({"capacities": [np.inf]}, r"capacities\[0\] is inf"),
        ({"usage": [[1, -0.5]]}, r"usage\[0\]\[1\] is -0.5"),
        ({"usage": [[1], [1]]}, r"shape \(2, 1\); it needs \(1, 2\).*Transpose"),
        ({"usage": [[1, 1], [1]]}, "one row per resource"),
        ({"rates": [1, 2, 3]}, "rates has 3 numbers and prices has 2"),
        ({"prices": ["a", "b"]}, "one number per class"),
        ({"prices": []}, "at least one class"),
        ({"class_names": ["a", "a"]}, "'a' 2 times"),
        ({"class_names": "ab"}, "a list of 2 names"),
        ({"demand": "poisson"}, r"use Poisson\(\)"),
        ({"demand": Renewal([1, 1, 1])}, "cv covers 3 classes"),
        ({"demand": TimeVarying([[1, 0]])}, "profile is 0 in every piece"),
        ({"demand": Periods([[0.5, 0.5]])}, "probabilities sum to 0.5"),
        ({"rates": [1e9, 1]}, "the limit is 20,000,000"),
    ],
)
def test_a_bad_problem_names_the_value_and_the_fix(change, message):
    with pytest.raises(InputError, match=message):
        Problem(**GOOD | change)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Renewal(-1), "cv is -1"),
        (lambda: Renewal(1, "gama"), "Did you mean 'gamma'"),
        (lambda: TimeVarying([[1], [1]], [1.5]), "strictly between 0 and 1"),
        (lambda: Periods([[0.7, 0.7]]), "sums to 1.4"),
        (lambda: Problem(**GOOD).scaled(0), "scale is 0"),
        (lambda: Problem(**GOOD).scaled(1e12), "Lower the scale"),
        (lambda: small_problem("periods").scaled(1.5), "whole number"),
        (lambda: rm_gym.load_problem("reiman-wong"), "Did you mean 'reiman-wang'"),
        (lambda: generators.hotel(nights=10**9), "limit"),
    ],
)
def test_bad_demand_and_scales_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_problem_is_immutable_and_independent_of_its_arguments():
    prices = np.array([130.0, 90.0])
    problem = Problem(**GOOD | {"prices": prices})
    prices[0] = 1
    assert problem == Problem(**GOOD) == copy.deepcopy(problem) != problem.scaled(2)
    with pytest.raises(AttributeError, match="immutable"):
        problem.prices = prices
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(problem)).prices[0] = 1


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


@pytest.mark.parametrize(
    ("demand", "law"),
    [
        (None, stats.expon()),
        (Renewal(0.5), stats.gamma(4, scale=0.25)),
        (Renewal(1.5), stats.gamma(1 / 2.25, scale=2.25)),
        (Renewal(1, "lognormal"), stats.lognorm(np.log(2) ** 0.5, scale=0.5**0.5)),
    ],
)
def test_gaps_follow_their_law(demand, law):
    ((times, classes),) = rm_gym.sample_arrivals(one_leg([1, 1], [2e4, 5e3], 1, demand=demand), 1)
    assert stats.kstest(np.diff(times[classes == 0]) * 2e4, law.cdf).pvalue > 1e-3


def test_no_variation_means_even_spacing():
    ((times, _),) = rm_gym.sample_arrivals(one_leg([1], [30], 1, demand=Renewal(0)), 1)
    np.testing.assert_allclose(np.diff(times), np.full(29, 1 / 30))


def test_classes_without_demand_never_arrive():
    rates = np.random.default_rng(0).choice([0, 0.1, 3, 200], 60)
    ((_, classes),) = rm_gym.sample_arrivals(one_leg(np.ones(60), rates * 50, 1), 1)
    counts = np.bincount(classes, minlength=60)
    assert not counts[rates == 0].any()
    assert (abs(counts - rates * 50) <= 5 * np.sqrt(rates * 50)).all()


@pytest.mark.parametrize("demand", DEMANDS)
def test_an_episode_depends_on_its_seed_number_and_split_alone(demand):
    problem = small_problem(demand)
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    fifth = rm_gym.sample_arrivals(problem, 40, seed=3)[5]
    alone = [EpisodeSource(problem, split).consecutive(3, range(5, 6)) for split in SPLITS]
    np.testing.assert_array_equal(alone[0].times, fifth.times)
    np.testing.assert_array_equal(alone[0].classes, fifth.classes)
    assert len({episode.classes.tobytes() for episode in alone}) == len(SPLITS)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_own_demand_is_checked():
    class Late(Correlated):
        def sample(self, rates, rng):
            return [0.5, 1.5], [0, 1]

    with pytest.raises(InputError, match=r"Late.sample\(\) times\[1\] is 1.5"):
        rm_gym.sample_arrivals(Problem(**GOOD, demand=Late()), 1)


@pytest.mark.parametrize(
    ("problem", "law", "tolerance"),
    [
        (one_leg([1], [500], 1), stats.poisson(500), 1e-6),
        (one_leg([1], None, 1, demand=Periods([[0.3]] * 4, 250)), stats.binom(1000, 0.3), 1e-6),
        (one_leg([1], [20], 1, demand=Renewal(1)), stats.poisson(20), 0.02),
    ],
)
def test_demand_tails_match_closed_forms(problem, law, tolerance):
    (tail,), _ = demand_tails(problem)
    at_least = np.concatenate([np.ones(tail.certain), tail.chances, np.zeros(5)])
    np.testing.assert_allclose(at_least, law.sf(np.arange(len(at_least))), atol=tolerance)


@pytest.mark.parametrize("name", [one for one in generators.__all__ if one != "servers"])
def test_generators_depend_on_their_seed_alone(name):
    generate = getattr(generators, name)
    assert generate(seed=4) == generate(seed=4) != generate(seed=5)


def test_the_degenerate_problem_has_too_few_variables_off_their_bounds():
    problem = rm_gym.load_problem("degenerate")
    plan = rm_gym.solve_fluid(problem).allocation
    assert not ((plan > 0) & (plan < problem.rates)).any()
    np.testing.assert_array_equal(problem.usage @ plan, problem.capacities)


def test_a_dataclass_with_an_array_serves_as_demand_again_and_again():
    @dataclass
    class Seasons(Correlated):
        factors: np.ndarray

    problems = [Problem(**GOOD, demand=Seasons(np.array([1, n]))) for n in (1, 2, 2)]
    assert problems[0] != problems[1] == problems[2]
    assert [rm_gym.evaluate(one, ["t2"], 2).fluid_bound for one in problems] == [5700] * 3
