from hand_cases import EARLY, SMALL
from helpers import decisions


def test_fcfs_sells_until_the_capacity_is_gone():
    assert decisions("fcfs", SMALL, EARLY[:6], [1] * 6) == [1, 1, 1, 1, 0, 0]
