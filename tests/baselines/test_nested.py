from hand_cases import EARLY, SMALL
from helpers import decisions, one_leg


def test_nesting_lets_high_ranks_take_from_low_ones_only():
    assert decisions("nested", SMALL, EARLY[:5], [0] * 5) == [1, 1, 1, 1, 0]
    assert decisions("nested", SMALL, EARLY[:5], [1, 1, 1, 0, 0]) == [1, 1, 0, 1, 1]
    # The middle class fills the two lower nests, which closes the lowest class too.
    three = one_leg([10, 7, 5], [2, 1, 4], 4)
    assert decisions("nested", three, EARLY[:4], [1, 1, 2, 0]) == [1, 1, 0, 1]
