import numpy as np
import pytest
from helpers import one_leg

from rm_gym import Uncertain
from rm_gym.valuation.net_demand import assess_volume, new_net_demand


@pytest.mark.parametrize(
    ("cv", "class_cv", "factors"), [(0.5, 0, [1.5, 1.5]), (0, 0.5, [17 / 9, 2 / 3])]
)
def test_the_volume_is_the_gamma_posterior_mean(cv, class_cv, factors):
    net_demand = new_net_demand(one_leg([1, 1], [10, 4], 1, demand=Uncertain(cv, class_cv)))
    assess_volume(net_demand, 0.5, np.array([13.0, 0.0]) - (cv > 0) * np.array([0.5, 0]))
    assert net_demand.factors.tolist() == pytest.approx(factors)
