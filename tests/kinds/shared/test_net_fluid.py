import pytest
from helpers import CROSSINGS, MIXES, booking_problem

import rm_gym
from rm_gym import InputError


@pytest.mark.parametrize(("demand", "mix"), CROSSINGS, ids=str)
def test_the_fluid_bound_is_above_hindsight_and_meets_it_where_nothing_binds(demand, mix):
    problem = booking_problem(mix, 1, demand)
    for is_loose, one in enumerate([problem, problem.replace(capacities=[999, 999])]):
        found = rm_gym.evaluate(one, ["fcfs"], 3000)
        excess = found.estimate(found.hindsight - found.fluid_bound)
        assert (abs(excess.mean) if is_loose else excess.mean) < 4 * excess.se


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_the_fluid_value_bounds_hindsight_and_meets_it_at_a_large_scale(mix):
    problem = booking_problem(mix).scaled(100)
    bounds = rm_gym.bounds(problem, episodes=200)
    assert bounds.hindsight.interval[0] <= bounds.fluid
    assert "volume" in mix or bounds.fluid < 1.01 * bounds.hindsight.mean
    assert bounds.lagrangian is None
    with pytest.raises(InputError, match="The exact optimum needs"):
        rm_gym.evaluate(problem, ["exact-dp"], 1)
