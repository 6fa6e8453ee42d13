import numpy as np

import rm_gym


def test_the_degenerate_problem_has_too_few_variables_off_their_bounds():
    problem = rm_gym.load_problem("degenerate")
    plan = rm_gym.solve_fluid(problem).allocation
    assert not ((plan > 0) & (plan < problem.rates)).any()
    np.testing.assert_array_equal(problem.usage @ plan, problem.capacities)
