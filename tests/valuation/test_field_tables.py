import numpy as np
import pytest
from helpers import exact_value

import rm_gym
from rm_gym.model.grids import capacity_grid, time_grid
from rm_gym.valuation.field_tables import binned_values


def test_binned_values_of_one_resource_match_the_exact_value():
    problem = rm_gym.load_problem("single-leg")
    grids = capacity_grid(problem), time_grid(problem, 500)
    assert binned_values(problem, *grids, np.zeros(1), 0, 48)[0, -1] == pytest.approx(
        exact_value(problem), rel=1e-4
    )
