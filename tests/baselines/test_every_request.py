"""`bayes`, on cases worked by hand."""

from hand_cases import SMALL
from helpers import decisions, one_leg


def test_bayes_accepts_while_the_plan_serves_half_of_the_class():
    # At t = 0.5 it plans 3, 2, 1 and then 0 seats for the 2 low requests expected.
    assert decisions("bayes", SMALL, [0.5] * 5, [1, 1, 1, 1, 0]) == [1, 1, 1, 0, 1]
    unexpected = one_leg([10, 5, 7, 4], [2, 4, 0, 0], 4)
    assert decisions("bayes", unexpected, [0, 0], [3, 2]) == [0, 1]
