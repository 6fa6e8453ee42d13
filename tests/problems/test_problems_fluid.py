"""The public `Resolver`. tests/lp tests the answers that it gives."""

import numpy as np
import pytest
from helpers import one_leg

import rm_gym
from rm_gym import Cancellations, InputError, Resolver


def test_threads_can_share_a_resolver():
    from concurrent.futures import ThreadPoolExecutor

    problem, rng = rm_gym.generators.random_network(30, 300), np.random.default_rng(0)
    sides = [(problem.capacities * rng.random(30), rng.poisson(problem.rates)) for _ in range(300)]
    resolver = Resolver(problem)
    with ThreadPoolExecutor(4) as pool:
        shared = [found.value for found in pool.map(resolver.solve, *zip(*sides, strict=True))]
    assert shared == pytest.approx([resolver.solve(*pair).value for pair in sides], rel=1e-12)


def test_a_name_serves_wherever_a_problem_does(tmp_path):
    assert rm_gym.solve_fluid("two-class").value == 5700
    assert Resolver("two-class").solve([1], [5, 5]).value == 130
    rm_gym.save_problem("two-class", tmp_path / "p.toml")
    assert rm_gym.solve_fluid(tmp_path / "p.toml").value == 5700


def test_a_resolver_takes_an_overbooked_resource_as_full():
    problem = one_leg([9], [2], 2, cancellations=Cancellations(hazard=1))
    assert rm_gym.Resolver(problem).solve([-1], [3]).value == 0
    with pytest.raises(InputError, match="overbooked"):
        rm_gym.Resolver(problem.replace(cancellations=None)).solve([-1], [3])
