"""The spelt-out logarithm, against `math.log`."""

import math

import numpy as np

from rm_gym.model.logarithm import RELATIVE_ERROR, series_log


def test_it_is_well_within_its_stated_error_of_math_log():
    rng = np.random.default_rng(0)
    near_one = 1 + rng.normal(size=2000) * 10.0 ** rng.uniform(-15, -1, 2000)
    numbers = [*10.0 ** rng.uniform(-307, 308, 2000), *near_one, 1.0, math.sqrt(2), math.sqrt(0.5)]
    for number in numbers:
        exact = math.log(number)
        assert abs(series_log(number) - exact) <= RELATIVE_ERROR / 10 * abs(exact)
