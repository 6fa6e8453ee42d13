"""`Acceptance`: the share of a class's requests that a policy accepted, by time and capacity left.

These are the numbers behind `plot_policy`. A new result counts them by replaying its decisions, in
`acceptance_replay.py`. A loaded result has those of a few classes, in `acceptance_file.py`.
"""

from dataclasses import dataclass

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, counted, unknown_name_error, whole_number


@dataclass(frozen=True, eq=False, repr=False)
class Acceptance:
    """How often one policy accepted one class, by the time and by the capacity left.

    `Result.acceptance` returns this, and `plot_policy` draws it. A request counts in the bin of its
    time, and in the row of the capacity that it found on the class's *tightest resource*. Of the
    resources that the class uses, that is the one with the most demand for its capacity. All
    policies of a result have the same resource and the same edges for a class.

    Attributes:
        policy: The policy's name.
        customer_class: The class's number, counted from 0.
        resource: The number of the class's tightest resource, counted from 0.
        requests: How many of the class's requests came, as `[time bin, capacity row]`. That is a
            sum over the episodes and, for `Runs`, over the runs too.
        accepted: How many of those requests were sold. A request that did not fit counts as
            rejected.
        time_edges: The edges of the time bins, rising from 0 to 1. A time on an edge is in the
            earlier bin.
        capacity_edges: The edges of the capacity rows, rising. They lie halfway between the levels
            that the capacity can have, so a row from 2.5 to 3.5 stands for 3 units left.
        episodes: How many episodes were counted. In a very large evaluation, these are only the
            first ones.

    Example:
        First come, first served sells its two seats, and has none left for the third request.

        >>> import rm_gym
        >>> flight = rm_gym.Problem(prices=[100], rates=[3], capacities=[2], usage=[[1]])
        >>> result = rm_gym.evaluate(flight, "fcfs", arrivals=[([0.01, 0.02, 0.03], [0, 0, 0])])
        >>> acceptance = result.acceptance("fcfs", 0)
        >>> acceptance.levels.tolist()
        [0.0, 1.0, 2.0]
        >>> acceptance.shares[:2].tolist()
        [[0.0, 1.0, 1.0], [nan, nan, nan]]
    """

    policy: str
    customer_class: int
    resource: int
    requests: Ints
    accepted: Ints
    time_edges: Floats
    capacity_edges: Floats
    episodes: int

    @property
    def shares(self) -> Floats:
        """The share accepted, as `[time bin, capacity row]`, with NaN where no request came."""
        shares = np.full(self.requests.shape, np.nan)
        np.divide(self.accepted, self.requests, out=shares, where=self.requests > 0)
        return shares

    @property
    def levels(self) -> Floats:
        """The capacity left in the middle of each row."""
        return (self.capacity_edges[:-1] + self.capacity_edges[1:]) / 2

    def __repr__(self) -> str:
        time_bins, rows = self.requests.shape
        return (
            f"<Acceptance of class {self.customer_class} by {self.policy!r}: "
            f"{self.accepted.sum():,} of {counted(int(self.requests.sum()), 'request')}, "
            f"in {time_bins} time bins by {counted(rows, 'row')} of resource {self.resource}>"
        )


class NoAcceptanceError(InputError):
    """A result cannot tell what its policies accepted. Its report and its file then go without."""


def class_number(problem: Problem, customer_class: object) -> int:
    """Return the number of the class that a user gave by its name or by its number."""
    if not isinstance(customer_class, str):
        return whole_number("customer_class", customer_class, most=problem.num_classes - 1)
    if customer_class not in problem.class_names:
        hint = "Or give the class's number, counted from 0."
        raise unknown_name_error("class", customer_class, problem.class_names, hint)
    return problem.class_names.index(customer_class)
