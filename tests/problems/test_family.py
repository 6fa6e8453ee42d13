import numpy as np

from rm_gym.problems.family import any_network
from rm_gym.problems.pools import pool_of


def test_the_family_is_wide_and_its_splits_share_no_problem():
    members = [any_network(seed) for seed in range(120)]
    problems = [one.problem for one in members]
    assert {type(one.demand).__name__ for one in problems} == {
        "Poisson",
        "TimeVarying",
        "Periods",
        "Uncertain",
    }
    assert any(one.cancellations for one in problems) and any(
        np.any(one.price_cv) for one in problems
    )
    assert any(one.problem != one.forecast for one in members)
    assert max(one.rates.sum() for one in problems) > 50 * min(one.rates.sum() for one in problems)
    names = [
        {pool_of("any-network", 1, None, split).member(n).problem.name for n in range(5)}
        for split in ("train", "validation", "evaluation")
    ]
    assert len(set.union(*names)) == 15
