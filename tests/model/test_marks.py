import math

import numpy as np
import pytest
from helpers import one_leg
from scipy import stats

import rm_gym
from rm_gym import Cancellations


def test_sampled_prices_and_cancellations_follow_their_laws():
    terms = Cancellations(hazard=[[0.5], [2.0]], breaks=[0.5], no_show=0.2)
    plain = one_leg([80], [30_000], 1)
    episode = rm_gym.sample_arrivals(plain.replace(price_cv=0.4, cancellations=terms), 1)[0]
    np.testing.assert_array_equal(episode.times, rm_gym.sample_arrivals(plain, 1)[0].times)
    spread = math.log(1.16) ** 0.5
    assert (
        stats.kstest(episode.prices, stats.lognorm(spread, scale=80 / 1.16**0.5).cdf).pvalue > 1e-3
    )

    def hazard_until(time):
        return np.interp(time, [0, 0.5, 1], [0, 0.25, 1.25])

    lasts = np.exp(hazard_until(episode.times) - 1.25)
    for happened, chance in (
        (np.isnan(episode.cancelled), 0.8 * lasts),
        (episode.cancelled == 1, 0.2 * lasts),
    ):
        assert happened.mean() == pytest.approx(chance.mean(), abs=0.01)
    early = episode.cancelled < 1
    met = hazard_until(episode.cancelled[early]) - hazard_until(episode.times[early])
    assert stats.kstest(-np.expm1(-met) / (1 - lasts[early]), "uniform").pvalue > 1e-3
