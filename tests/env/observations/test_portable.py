import math

import numpy as np
import pytest
from helpers import booking_problem, one_leg
from portable_features import column, features

import rm_gym


def test_features_have_the_values_worked_by_hand():
    # One seat, and one dear request to come on average: the seat is worth 100 (1 - 1/e).
    problem = one_leg([100, 50], [1, 0], 1)
    first = features(problem, arrivals=[([0.0], [1])])[0]
    excess = 2 * 50 / (50 + 100 * (1 - math.exp(-1))) - 1
    assert first[column("advice")] == pytest.approx(1.15 * excess / (0.15 - excess), abs=0.01)
    assert first[[column(one) for one in ("fits", "has_tables", "coupling")]].tolist() == [1, 1, 0]
    assert first[column("scarcity")] == pytest.approx(0.5**0.5, abs=1e-4)


def test_later_requests_change_no_earlier_features():
    problem = booking_problem()
    (one,) = rm_gym.sample_arrivals(problem, 1)
    whole = {
        "time": one.times,
        "class": one.classes,
        "price": one.prices,
        "cancelled": one.cancelled,
    }
    cut = {key: values[:10] for key, values in whole.items()}
    cut["cancelled"] = np.where(cut["cancelled"] > one.times[9], np.nan, cut["cancelled"])
    np.testing.assert_array_equal(
        *(features(problem, arrivals=[each])[:10] for each in (whole, cut))
    )
