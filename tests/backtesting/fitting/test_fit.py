"""A fit to a table that was sampled from a known problem."""

import numpy as np
import pandas as pd
import pytest
from booking_tables import MONDAY, days

import rm_gym
from rm_gym import Cancellations, Problem, TimeVarying, Uncertain


def known_problem(usage, **more):
    early, late = [3, 2, 1, 0.5], [0.2, 1, 2, 5]
    profile = np.transpose([early, late, early])
    hazard = [[0.5, 0.2, 1.0], [1.2, 0.2, 0.0]]
    return Problem(
        [100, 260, 150],
        [30, 12, 20],
        np.full(len(usage), 20),
        usage,
        price_cv=[0.1, 0.2, 0.3],
        demand=Uncertain(0.25, base=TimeVarying(profile)),
        cancellations=Cancellations(hazard, **more),
    )


def sampled_table(problem, episodes, span, ends):
    """Sales last `span` days, and episode n's end on the day `ends(n)`."""
    parts = []
    for number, episode in enumerate(rm_gym.sample_arrivals(problem, episodes, seed=1)):
        opens = ends(number) - days(span - 1)
        booked, cancelled = (
            opens + days(np.minimum(np.floor(one * span), span - 1))
            for one in (episode.times, episode.cancelled)
        )
        parts.append(
            pd.DataFrame(
                {
                    "booked": booked,
                    "cancelled": cancelled,
                    "price": episode.prices,
                    "j": episode.classes,
                    "last": ends(number),
                }
            )
        )
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("kind", ["trips", "stays"])
def test_a_fit_recovers_the_problem_that_was_sampled(kind):
    episodes, span = 400, 100
    if kind == "trips":
        truth = known_problem([[1, 1, 0], [0, 1, 1]], no_show=[0.1, 0, 0.2])
        table = sampled_table(truth, episodes, span, lambda n: MONDAY + days(n))
        table = table.assign(
            departure=table["last"], route=table.j.map(dict(enumerate(["AB", "AB;BC", "BC"])))
        )
        problem, _ = rm_gym.fit(table, {"AB": 20, "BC": 20}, horizon=span)
    else:
        truth = known_problem(np.transpose([np.arange(7) < nights for nights in (1, 7, 3)]) * 1)
        table = sampled_table(truth, episodes, span, lambda n: MONDAY + days(7 * n))
        table = table.assign(arrival=table["last"], nights=table.j.map({0: 1, 1: 7, 2: 3}))
        problem, _ = rm_gym.fit(table, 20, horizon=span + 6)
    assert problem.demand.cv == pytest.approx(0.25, abs=0.04)
    drawn = rm_gym.sample_arrivals(problem, 2000)
    classes, prices, cancelled = (
        np.concatenate([getattr(one, key) for one in drawn])
        for key in ("classes", "prices", "cancelled")
    )
    for j, rows in table.groupby("j"):
        alike = (truth.usage[:, [j]] == problem.usage).all(axis=0)
        rate, noise = problem.rates[alike].sum(), 4 / np.sqrt(len(rows))
        assert rate == pytest.approx(truth.rates[j], rel=noise + 4 * 0.25 / np.sqrt(episodes))
        own = alike[classes]
        assert prices[own].mean() == pytest.approx(truth.prices[j], rel=noise * 0.3)
        assert prices[own].std() / prices[own].mean() == pytest.approx(truth.price_cv[j], abs=0.02)
        assert np.isfinite(cancelled[own]).mean() == pytest.approx(
            rows.cancelled.notna().mean(), abs=noise / 2
        )
        for time in (0.2, 0.5, 0.8, 0.95):
            fitted_time = (1 + time * span) / (span + 1 + 6 * (kind == "stays"))
            share = problem.expected_after(fitted_time)[alike].sum() / rate
            # The pieces of the fitted curve do not end where those of the true one do.
            assert share == pytest.approx(
                truth.expected_after(time)[j] / truth.rates[j], abs=noise / 2 + 0.02
            )
