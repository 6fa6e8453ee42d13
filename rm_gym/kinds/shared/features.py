"""The names of the features, and the scales that they are on."""

from typing import Protocol

import numpy as np

from rm_gym.compiling import inline
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Singles
from rm_gym.valuation.marginal_values import MarginalValues

# Changing these makes a new kind of observation, since trained agents rely on them.
FEATURES = (
    "advice",  # the margin by the tables if there are any, or else by the LP
    "fits",
    "has_tables",
    "table_margin",
    "table_margin_with_less",
    "table_margin_with_more",
    "margin_with_much_less",  # against the LP's mean marginal value as capacity moves by 1.2 s
    "margin_with_less",  # and by 0.4 s
    "margin_with_more",
    "margin_with_much_more",
    "planned_share",  # X / U
    "planned",  # X / s
    "unplanned",  # (U - X) / s
    "scarcity",  # 1 / √(1 + units left)
    "lateness",  # 1 / √(1 + demand to come)
    "load",
    "class_share",
    "resources",
    "coupling",  # the share of the demand for it that takes other resources too
    "other_load",  # of the request's least tight resource
    "relative_size",
    "relative_price",
    "leftover",  # the fraction of a sale beyond the last few whole ones
    "share_to_come",
    "stay_chance",
    "use_spread",
    "net_room",
    "denial_margin",  # against the cost of turning away the cheapest booking
    "volume_spread",
    "volume",
)
ADDED = (
    "doubt",  # how little the tables can be trusted. The less of it, the steeper the advice.
    "entanglement",  # the share of its marginal rivals' cost that lies on other resources
    # With cancellations:
    "penalty",
    "overflow_margin",  # against the expected cost of turning someone away, were sales to end now
    "limit_room",  # until the limit on overbooking
    # With holding:
    "holds",
    "is_known",
    "typical_margin",  # against its resources' median marginal values
    "later_margin",  # against the tables half-way through its stay
    "dearest_margin",  # against its dearest resource alone
    "dearest_share",
    "neighbours",  # how much dearer than usual its rivals' other resources are
    "neighbour_margin",
    "room",  # on its dearest resource, over the root of its capacity
    "other_room",  # on the tightest of the others
    "relative_duration",
    "freeing",  # how fast its dearest resource frees up, beside the usual
    "freed_halfway",  # known departures, beside the usual
    "duration_spread",
    "ending",  # the chance that a stay of its length outlasts the horizon
)
NAMES = {"portable": FEATURES, "portable-v2": FEATURES + ADDED}
BY_NAME, ADDED_BY_NAME = (
    np.dtype([(name, np.float32) for name in one]) for one in (FEATURES, ADDED)
)
_GRID = 2.0**16
_LEAST_DOUBT = 0.04


class Describer(Protocol):
    """The part that writes the portable features of one request."""

    @property
    def tables(self) -> MarginalValues:
        """The value tables behind its advice, which are empty if they do not suit the problem."""

    def restart(self) -> None:
        """Forget the LP solutions of the last episode."""

    def describe(self, books: Books, lane: int, vector: Singles) -> None:
        """Write the features. They are all 0 if no request waits, or it cannot be booked."""


@inline
def squashed(value: float) -> float:
    return value / (1.0 + abs(value))


@inline
def margin(price: float, cost: float) -> float:
    """From -1 to 1, and steep near 0: a price 10% above the cost gives 0.28."""
    excess = 2.0 * (price + 1e-300) / (price + max(cost, 0.0) + 2e-300) - 1.0
    return 1.15 * excess / (abs(excess) + 0.15)


@inline
def excess_of(margin: float) -> float:
    """The price less the cost, over their sum."""
    return 0.15 * margin / (1.15 - abs(margin))


@inline
def sharpened(advice: float, doubt: float) -> float:
    """The same `margin`, on a scale that is steeper where there is less doubt."""
    excess = excess_of(advice)
    width = 0.15 * max(doubt, _LEAST_DOUBT)
    return (1.0 + width) * excess / (abs(excess) + width)


@inline
def round_off(vector: Singles) -> None:
    """It hides rounding that depends on earlier solves."""
    for cell in range(len(vector)):
        vector[cell] = np.rint(vector[cell] * _GRID) / _GRID
