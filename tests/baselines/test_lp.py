from hand_cases import EARLY, SMALL
from helpers import decisions


def test_lp_sells_up_to_each_allocation():
    assert decisions("lp", SMALL, EARLY[:6], [1, 1, 1, 0, 0, 0]) == [1, 1, 0, 1, 1, 0]
    assert decisions("lp", SMALL.replace(capacities=[3.9]), EARLY[:2], [1, 1]) == [1, 0]
