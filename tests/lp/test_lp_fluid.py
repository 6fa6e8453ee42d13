import rm_gym


def test_the_fluid_solution_of_the_papers_network():
    fluid = rm_gym.solve_fluid(rm_gym.load_problem("reiman-wang"))
    assert fluid.allocation.tolist() == [45, 35, 30, 30, 25, 21, 0, 0, 0, 14, 16]
    assert fluid.bid_prices.tolist() == [90, 90, 0]
    assert fluid.value == 23040
