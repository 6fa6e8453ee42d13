"""Branches have the right law given the past."""

import numpy as np
import pytest
from helpers import one_leg, rest, started
from scipy import stats

from rm_gym import Cancellations, Holding, Renewal, Uncertain


def futures(env, count=1500):
    """The infos of each branch, when it rejects everyone."""
    return [[step[4] for step in rest(env.branch(seed))] for seed in range(count)]


@pytest.mark.parametrize(("cv", "class_cv"), [(0.6, 0), (0, 0.6), (0.5, 0.4)])
def test_the_volume_is_drawn_from_its_posterior(cv, class_cv):
    env, infos = started(one_leg([1, 1], [8, 8], 1, demand=Uncertain(cv, class_cv)), 7, 0)
    now, counts = infos[-1]["time"], np.bincount([one["class"] for one in infos], minlength=2)
    rng, size = np.random.default_rng(0), 400_000  # The prior, weighted by the likelihood.
    shared, own = (
        rng.gamma(c**-2, c**2, shape) if c else np.ones(shape)
        for c, shape in ((cv, (size, 1)), (class_cv, (size, 2)))
    )
    weights = stats.poisson.pmf(counts, 8 * now * shared * own).prod(axis=1)
    to_come = 8 * (1 - now) * (shared * own).sum(axis=1)
    mean = np.average(to_come, weights=weights)
    if not class_cv:
        assert mean == pytest.approx(16 * (1 - now) * (cv**-2 + 8) / (cv**-2 + 16 * now), rel=0.01)
    lengths = np.array([len(one) - 1 for one in futures(env)])
    assert lengths.mean() == pytest.approx(mean, abs=4 * stats.sem(lengths))
    assert lengths.var() == pytest.approx(mean + np.cov(to_come, aweights=weights), rel=0.15)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("gamma", stats.gamma(4, scale=0.1 / 4)),
        ("lognormal", stats.lognorm(np.log(1.25) ** 0.5, scale=0.1 / 1.25**0.5)),
    ],
)
def test_a_renewal_gap_keeps_its_age(distribution, law):
    env, infos = started(one_leg([1, 1], [10, 25], 1, demand=Renewal(0.5, distribution)), 9, 1)
    while infos[-1]["class"] == 0 or infos[-2]["class"] == 0:
        infos.append(env.step(0)[4])
    latest = max(one["time"] for one in infos if one["class"] == 0)
    gaps = [
        next((one["time"] for one in future if one["class"] == 0), 1) - latest
        for future in futures(env, 600)
    ]
    assert stats.kstest(law.sf(gaps) / law.sf(infos[-1]["time"] - latest), "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    "leaving",
    [
        {"cancellations": Cancellations(1.5, 0.2)},
        {"holding": Holding(0.7, 0.5)},
        {"holding": Holding(0.7, 1)},
    ],
)
def test_a_sale_on_hand_leaves_with_the_chance_that_its_age_gives(leaving):
    problem = one_leg([1], [10], 5, **leaving)
    for seed in range(20):
        env, infos = started(problem, 1, seed)
        infos += [env.step(0)[4] for _ in range(2)]
        if infos[-1]["booked"][0]:
            break
    sold, now = infos[0]["time"], infos[-1]["time"]
    chance = 0.8 * np.exp(-1.5 * (1 - now))
    if problem.holding:
        law = stats.gamma(problem.holding.cv**-2, scale=0.7 * problem.holding.cv**2)
        chance = law.sf(1 - sold) / law.sf(now - sold)
    assert np.mean([one[-1]["booked"][0] for one in futures(env)]) == pytest.approx(
        chance, abs=0.04
    )
