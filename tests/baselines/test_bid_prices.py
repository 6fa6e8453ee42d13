from hand_cases import EARLY
from helpers import decisions, one_leg


def test_bid_prices_their_ties_and_their_resolves():
    problem = one_leg([10, 5, 4], [2, 4, 1], 4)
    assert decisions("bid-price", problem, EARLY[:3], [0, 1, 2]) == [1, 1, 0]
    assert decisions("bid-price,ties=reject", problem, EARLY[:3], [0, 1, 2]) == [1, 0, 0]
    # From t = 0.5 there is room for all that is expected, so the bid price is 0.
    assert decisions("bid-price,resolves=1", problem, [0.4, 0.6], [2, 2]) == [0, 1]


def test_randomized_lp_averages_the_bid_prices_of_sampled_demand():
    # The bid price is 10 when more than 3.5 requests come: 10 * P(Poisson(4) >= 4) = 5.67.
    problem = one_leg([10, 6, 5.3], [4, 0, 0], 3.5)
    assert decisions("randomized-lp,samples=4000", problem, EARLY[:2], [2, 1]) == [0, 1]
