import numpy as np

import rm_gym
from rm_gym import Problem


def test_mean_field_takes_its_passes_on_a_large_hotel():
    hotel = rm_gym.generators.hotel(longest_stay=7, rooms=120, load=1.6)
    problem = Problem(
        np.outer(hotel.prices, [0.7, 0.9, 1.1, 1.3]).ravel(), hotel.rates.repeat(4) / 4,
        hotel.capacities, hotel.usage.repeat(4, axis=1),
    )  # fmt: skip
    result = rm_gym.evaluate(problem, ["mean-field", "mean-field,passes=10,periods=400"], 400)
    assert result.policies["mean-field"].options["passes"] == 10
    assert "bins" in result.notes[0]
    binned, exact_passes = (regret.mean() for regret in result.regret.values())
    assert binned < 1.03 * exact_passes


def test_mean_field_says_when_it_takes_fewer_passes():
    result = rm_gym.evaluate("bandwidth", ["mean-field"], 2)
    assert result.policies["mean-field"].options["passes"] == 3
    assert "3 of 10 passes" in result.notes[0]
