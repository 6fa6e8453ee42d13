"""`thinning`, `open-loop` and `irt`, on cases worked by hand."""

import pytest
from hand_cases import EARLY, SMALL, resolves
from helpers import decisions, one_leg

import rm_gym


@pytest.mark.parametrize("policy", ["thinning", "open-loop", "frequent", "t2"])
def test_thinning_accepts_the_planned_share(policy):
    problem = one_leg([10, 5, 1], [20, 40, 10], 30)  # X = 20, 10, 0
    for j, share in enumerate([1, 0.25, 0]):
        result = rm_gym.evaluate(problem, [policy], arrivals=[([0.0], [j])] * 3000)
        assert (result.revenue[policy] > 0).mean() == pytest.approx(share, abs=0.03)


def test_open_loop_resolves_at_the_first_request_after_its_time():
    # At k = 16, 1 - 0.5 / 16^0.25 = 0.75.
    assert resolves("open-loop", SMALL.scaled(16), [0.74, 0.76, 0.9], [0, 0, 0]) == (1, 0.76)
    assert resolves("open-loop,K0=0.8", SMALL, [0.19, 0.21], [0, 0]) == (1, 0.21)


def test_irt_resolves_on_its_schedule_and_rounds_shares():
    problem = one_leg([10, 5], [32, 32], 40)  # 64^(5/6) = 32 remain at t = 0.5, and 17.96 at 0.719.
    assert resolves("irt", problem, [0.49, 0.51, 0.71, 0.73], [0] * 4) == (2, 0.51)
    # The low class's share of 0.25 is within 64^(-1/4) = 0.35 of 0, and 0.75 of 1.
    assert decisions("irt", problem, EARLY, [1] * 8) == [0] * 8
    assert decisions("irt", problem.replace(capacities=[56]), EARLY, [1] * 8) == [1] * 8
