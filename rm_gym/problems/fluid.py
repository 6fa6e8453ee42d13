"""The fluid LP for users, who may give a problem by its name or file."""

from rm_gym.lp import fluid
from rm_gym.lp.fluid import FluidSolution
from rm_gym.lp.net_fluid import booking_fluid
from rm_gym.problems.loading import ProblemLike, load_problem


class Resolver(fluid.Resolver):
    """Solves a problem's LP for any capacities and demand, starting from the previous answer.

    Threads may share one; they then take turns.
    """

    def __init__(self, problem: ProblemLike) -> None:
        super().__init__(load_problem(problem))


def solve_fluid(problem: ProblemLike) -> FluidSolution:
    """The fluid LP at time 0. Its value bounds the expected revenue of every policy.

    With cancellations, it allocates capacity to the requests that will stay.
    """
    return booking_fluid(load_problem(problem))
