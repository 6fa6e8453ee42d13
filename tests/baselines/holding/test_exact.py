import numpy as np
import pytest
from helpers import one_leg

from rm_gym import Holding, generators
from rm_gym.baselines.holding.exact import long_run_optimum


def test_the_exact_program_gives_the_known_optima():
    assert long_run_optimum(generators.servers())[1] / 1000 == pytest.approx(2.619808, abs=5e-7)
    problem = one_leg(
        [1, 2, 4], [1.8, 1.6, 1.4], 10, holding=Holding(1 / np.array([0.6, 0.5, 0.4]))
    )
    assert long_run_optimum(problem)[1] == pytest.approx(8.690299, abs=5e-7)
