from hand_cases import EARLY
from helpers import decisions, one_leg


def test_dual_descent_raises_the_bid_price_while_sales_outrun_the_budget():
    # The step is 6 / sqrt(4) = 3 and the budget 0.5, so the bid moves by 1.5: 0, 1.5, 3, 1.5.
    problem = one_leg([10, 2], [2, 2], 2)
    assert decisions("dual-descent", problem, EARLY[:2], [1, 1]) == [1, 1]
    assert decisions("dual-descent,step=2", problem, EARLY[:3], [1, 1, 1]) == [1, 0, 1]
