from hand_cases import EARLY, SMALL, resolves
from helpers import decisions


def test_oa_accepts_a_planned_class_until_the_resource_is_overloaded():
    # After three sales the plan still needs 3.98 of the 1 seat left, more than the 1.99 threshold.
    assert decisions("oa", SMALL, EARLY[:5], [1, 1, 1, 1, 0]) == [1, 1, 1, 0, 1]
    assert resolves("oa", SMALL, EARLY[:4], [1] * 4) == (1, EARLY[3])
