import pytest
from helpers import small_problem

import rm_gym


@pytest.mark.parametrize("demand", ["periods", "time-varying"])
def test_the_penalised_bound_lies_between_the_optimum_and_the_lagrangian(demand):
    tightened = []
    for seed in range(6):
        found = rm_gym.bounds(small_problem(demand, seed), episodes=2, exact=True)
        assert (
            found.exact - 3 * found.penalised.se - 1e-6 <= found.penalised.mean <= found.lagrangian
        )
        tightened.append(
            (found.lagrangian - found.penalised.mean) / (found.lagrangian - found.exact + 1e-6)
        )
    assert max(tightened) > 0.3
