"""Revenue and hindsight where capacity comes back, against a plain simulator and HiGHS."""

import itertools

import numpy as np
import pytest
from helpers import holding_problem
from scipy.optimize import linprog

import rm_gym


class Picky:
    def accept(self, time, customer_class, remaining):
        return (round(time * 64) + customer_class) % 3 > 0


def by_hand(problem, times, classes, prices, durations):
    """Picky's revenue, and the hindsight optimum."""
    ends, rates, sold = times + durations, prices / durations, np.zeros(len(times), bool)
    for at, (time, j) in enumerate(zip(times, classes, strict=True)):
        used = problem.usage[:, [*classes[sold & (ends > time)], j]].sum(axis=1)
        sold[at] = Picky().accept(time, j, None) and (used <= problem.capacities).all()
    best = 0.0
    for start, stop in itertools.pairwise(np.unique(np.minimum([*times, *ends], 1))):
        if (alive := (times <= start) & (ends > start)).any():
            found = linprog(
                -rates[alive], problem.usage[:, classes[alive]], problem.capacities, bounds=(0, 1)
            )
            best -= found.fun * (stop - start)
    return sold @ (rates * (np.minimum(ends, 1) - times)), best


@pytest.mark.parametrize("resources", [1, 2])
@pytest.mark.parametrize("own_prices", [False, True])
def test_money_and_hindsight_agree_with_a_plain_simulator_and_highs(resources, own_prices):
    problem, rng, episodes = holding_problem(resources=resources), np.random.default_rng(1), []
    for _ in range(6):  # On a grid, so that many leave at the very time of a request.
        times, classes = np.sort(rng.integers(0, 17, 25)) / 16, rng.integers(0, 5, 25)
        durations = rng.integers(1, 6, 25) / 16
        prices = problem.prices[classes] * durations / problem.holding.mean[classes]
        episodes.append(
            (times, classes, prices * (rng.uniform(0.5, 2, 25) if own_prices else 1), durations)
        )
    logs = [dict(zip(("time", "class", "price", "duration"), one, strict=True)) for one in episodes]
    result = rm_gym.evaluate(problem, [Picky()], arrivals=logs)
    expected = np.array([by_hand(problem, *one) for one in episodes])
    np.testing.assert_allclose(np.c_[result.revenue["Picky"], result.hindsight], expected, 1e-9)
    assert sum(result.causes()["Picky"]) == pytest.approx(result.regret["Picky"].mean())
