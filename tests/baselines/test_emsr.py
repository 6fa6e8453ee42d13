from hand_cases import EARLY
from helpers import decisions, one_leg


def test_emsr_protects_the_dear_class_by_littlewoods_rule():
    # It keeps 16 + 4 * z(1 - 25 / 100) = 18.7 seats, and half the mean at half time.
    problem = one_leg([100, 25], [16, 40], 21)
    assert decisions("emsr", problem, EARLY[:4], [1, 1, 1, 0]) == [1, 1, 0, 1]
    assert sum(decisions("emsr", problem, [0.5] * 14, [1] * 14)) == 11
    # A level of 0.2 seats is nearer to none than to one.
    assert decisions("emsr", one_leg([400, 100], [0.05, 10], 2), EARLY[:2], [1, 1]) == [1, 1]
