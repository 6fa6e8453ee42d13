"""Many lanes read their requests from windows, and must see what a few lanes see without them."""

import numpy as np
import pytest
from helpers import booking_problem, holding_problem, one_leg, small_problem

import rm_gym

MANY = 300
WATCHED = [0, 1, 150, 299]
PROBLEMS = {
    "textbook": small_problem,
    "shorter than a window": lambda: one_leg([5], [1.5], 1),
    "slots that must grow": lambda: small_problem().replace(demand=rm_gym.Uncertain(cv=2.0)),
    "bookings": booking_problem,
    "holding": holding_problem,
}


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_many_lanes_play_what_a_few_do_also_across_resets(name, mode):
    options = {"problem": PROBLEMS[name](), "observation": "features", "autoreset_mode": mode}
    many = rm_gym.NetworkRMVectorEnv(MANY, **options)
    few = rm_gym.NetworkRMVectorEnv(len(WATCHED), **options)
    rng = np.random.default_rng(0)
    for seed, steps in ((0, 5), (1000, 3), (0, 150)):  # The first two end within a window.
        many.reset(seed=seed)
        few.reset(seed=[seed + lane for lane in WATCHED])
        for actions in rng.integers(0, 2, (steps, MANY)):
            ours = many.step(actions)
            theirs = few.step(actions[WATCHED])
            for part in range(3):
                assert np.array_equal(ours[part][WATCHED], theirs[part])
