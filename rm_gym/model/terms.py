"""A problem's terms of overbooking, as full arrays, whether or not it has cancellations."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.model.cancellations import NO_CANCELLATIONS
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, frozen


@by_reference
class Terms(NamedTuple):
    """How far the seller may overbook, and what cancelling and turning away cost."""

    allowances: Floats  # [resource] the units by which it may be overbooked
    fees: Floats  # [class] the share of the price that the seller keeps from a cancellation
    penalties: Floats  # [class] the share of the price that is paid for turning a customer away


def terms_of(problem: Problem) -> Terms:
    cancellations = problem.cancellations or NO_CANCELLATIONS
    return Terms(
        allowances=frozen(cancellations.overbooking * problem.capacities),
        fees=fees_of(problem),
        penalties=penalties_of(problem),
    )


def fees_of(problem: Problem) -> Floats:
    """Return the share of each class's price that the seller keeps from a cancellation."""
    cancellations = problem.cancellations or NO_CANCELLATIONS
    return frozen(np.full(problem.num_classes, cancellations.fee))


def penalties_of(problem: Problem) -> Floats:
    """Return the share of each class's price that is paid for turning a customer away."""
    cancellations = problem.cancellations or NO_CANCELLATIONS
    return frozen(np.full(problem.num_classes, cancellations.penalty))
