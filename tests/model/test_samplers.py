import numpy as np
import pytest
from helpers import one_leg
from scipy import stats

import rm_gym
from rm_gym import Renewal, Uncertain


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


def test_uncertain_volumes_have_their_moments():
    demand = Uncertain(0.3, [0, 0.5], rm_gym.TimeVarying([[3, 0], [1, 1]]))
    episodes = rm_gym.sample_arrivals(one_leg([1, 1], [40, 20], 1, demand=demand), 20_000)
    counts = np.array([np.bincount(classes, minlength=2) for _, classes in episodes])
    np.testing.assert_allclose(counts.mean(axis=0), [40, 20], rtol=0.02)
    expected = [[40 + 1600 * 0.09, 800 * 0.09], [800 * 0.09, 20 + 400 * (1.09 * 1.25 - 1)]]
    np.testing.assert_allclose(np.cov(counts.T), expected, rtol=0.07)
    assert np.mean([(times < 0.5).sum() for times, _ in episodes]) == pytest.approx(30, rel=0.02)
