"""Solving a problem's fluid LP again and again, for capacities and demand that the user gives.

The solver itself is in `rm_gym.lp`. `Resolver` lies here because it also loads problems by name.
"""

import threading

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.lp.fluid import FluidSolution, warm_solver
from rm_gym.model.problem import Problem
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.support.arrays import checked_amounts
from rm_gym.support.errors import InputError, shown


class Resolver:
    """A solver of one problem's fluid LP, for any capacities and any demand.

    The fluid LP plans the sales `x` of each class as if demand were certain::

        maximise    prices @ x
        subject to  usage @ x <= capacities
                    0 <= x <= demand

    A policy that re-solves as it sells should keep one `Resolver`. Each solution starts from the
    basis of the one before, which is much quicker than starting afresh. Threads may share a
    `Resolver`, and then take turns. A `Resolver` can also be pickled.

    Args:
        problem: A `Problem`, a built-in name or the path of a problem file. The LP takes its
            prices and its usage.

    Raises:
        InputError: If the problem cannot be loaded.
        ArithmeticError: If the LP is too ill-conditioned to solve.

    Example:
        In `two-class`, the high class pays 130 and the low class 90. With 20 seats left and 15
        more high requests expected, the plan gives 5 seats to the low class.

        >>> import rm_gym
        >>> resolver = rm_gym.Resolver("two-class")
        >>> plan = resolver.solve(capacities=[20], demand=[15, 30])
        >>> plan.allocation.round(6).tolist()
        [15.0, 5.0]
        >>> plan.bid_prices.round(6).tolist()
        [90.0]
        >>> round(plan.value)
        2400
    """

    def __init__(self, problem: ProblemLike) -> None:
        self._problem = load_problem(problem)
        self._solve = warm_solver(self._problem)
        self._lock = threading.Lock()

    def solve(self, capacities: ArrayLike, demand: ArrayLike) -> FluidSolution:
        """Maximise revenue subject to `usage @ x <= capacities` and `0 <= x <= demand`.

        Args:
            capacities: The units that are left of each resource. In a problem with cancellations,
                a negative number means that the resource is overbooked, and counts as 0.
            demand: The expected requests of each class that are still to come, such as
                `problem.expected_after(time)`.

        Returns:
            The optimal revenue, the planned sales of each class, and each resource's bid price.

        Raises:
            InputError: If an argument has the wrong length, or holds anything but finite,
                non-negative numbers. Only overbooked capacities may be negative.
            ArithmeticError: If the LP is too ill-conditioned to solve.
        """
        capacities = self._clip_overbooked(capacities)
        capacities = checked_amounts("capacities", capacities, "one number per resource")
        demand = checked_amounts("demand", demand, "one number per class")
        resources, classes = self._problem.usage.shape
        if len(capacities) != resources or len(demand) != classes:
            raise InputError(
                f"Got {len(capacities)} capacities and {len(demand)} demands; "
                f"give {resources} and {classes}."
            )
        with self._lock:
            return self._solve(capacities, demand)

    def _clip_overbooked(self, capacities: ArrayLike) -> ArrayLike:
        """Raise negative capacities to 0, or refuse them if the problem cannot be overbooked."""
        try:
            is_overbooked = bool((np.asarray(capacities) < 0).any())
        except (TypeError, ValueError):
            return capacities  # These are not numbers, and `checked_amounts` will say so.
        if is_overbooked and self._problem.cancellations is None:
            raise InputError(
                f"capacities is {shown(capacities)}; use non-negative numbers. Only a problem with "
                "cancellations can be overbooked, so clip them at 0."
            )
        return np.maximum(capacities, 0) if is_overbooked else capacities

    def __reduce__(self) -> tuple[type["Resolver"], tuple[Problem]]:
        """Pickle only the problem, from which the lock and the solver are built again."""
        return type(self), (self._problem,)
