"""The portable features: their names, their meanings, and the scales that they are on.

A portable observation describes the waiting request in numbers from -1 to 1 that mean the same on
every problem, so one trained network can play them all. "portable" holds `FEATURES`, and
"portable-v2" holds `V2_FEATURES` after them. A feature that does not apply to a problem is 0.

The meanings below use these terms:

- The *LP* is the fluid LP for the rest of the episode. For the request's class it expects the
  demand U, and plans X sales.
- The *tables* give the marginal value of each unit of each resource, by time and by units left.
- A *margin* sets the request's price against a cost, on the scale of `margin`. A positive margin
  speaks for selling.
- Capacity and demand are counted in sales of this request. If it takes 2 units of a resource that
  has 10 left, then 5 are left.
- The *bottleneck* is the request's resource with the least capacity left for its demand to come.
- The *spread* s is √(1 + min(capacity left, demand to come)) on the bottleneck. That is about one
  standard deviation of the sales to come there.
- A *rival* is a request for one of the same resources whose price is close to its cost.
- The *dearest* resource is the one on which the request's cost by the tables is highest.

A quantity that has no bounds of its own is brought between -1 and 1 by `squashed`.
"""

from typing import Any, Protocol

import numpy as np

from rm_gym.compiling import inline
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import TINY, Singles
from rm_gym.valuation.marginal_values import MarginalValues

# Trained agents rely on the names, their order and every bit of their values. Any change makes a
# new kind of observation.
FEATURES = (
    "advice",  # The best guess at the margin: by the tables if there are any, or else by the LP.
    "fits",  # 1 if the request can be booked. If it cannot, every feature is 0.
    # From the tables:
    "has_tables",  # 1 if the problem has tables.
    "table_margin",  # The margin over the tables' value of the capacity that the request takes.
    "table_margin_with_less",  # That margin with 0.7 s less capacity (0.35 s with holding).
    "table_margin_with_more",  # That margin with 0.7 s more capacity (0.35 s with holding).
    # From the LP:
    "margin_with_much_less",  # The margin over the LP's loss per sale from 1.2 s less capacity.
    "margin_with_less",  # The margin over the LP's loss per sale from 0.4 s less capacity.
    "margin_with_more",  # The margin over the LP's gain per sale from 0.4 s more capacity.
    "margin_with_much_more",  # The margin over the LP's gain per sale from 1.2 s more capacity.
    "planned_share",  # X / U: the share of the class's demand that the LP plans to accept.
    "planned",  # X / s: the sales that the LP plans for the class.
    "unplanned",  # (U - X) / s: the class's demand that the LP plans to reject.
    # The request's place among the demand to come:
    "scarcity",  # 1 / √(1 + the least capacity left on any of its resources).
    "lateness",  # 1 / √(1 + the demand to come on the bottleneck).
    "load",  # (demand to come - capacity left) / s² on the bottleneck.
    "class_share",  # √(U / the demand to come on the bottleneck).
    "resources",  # 1 - 1 / the number of resources that the request takes.
    "coupling",  # The share of the bottleneck's demand that takes other resources too.
    "other_load",  # The lowest `load` among the request's resources.
    "relative_size",  # The request's use of the bottleneck over the mean use to come, less 1.
    "relative_price",  # (price - m) / (price + m), where m is the bottleneck's mean price to come.
    "leftover",  # The fraction of a sale left beyond the whole ones; it fades out by 5 sales left.
    "share_to_come",  # The share of the bottleneck's demand that is still to come; 0 with holding.
    # With cancellations:
    "stay_chance",  # The chance that the request would come if booked; 1 without cancellations.
    "use_spread",  # σ / s, with σ the standard deviation of the bookings' use of the bottleneck.
    "net_room",  # The bottleneck's capacity less its bookings' expected use, over σ + 1.
    "denial_margin",  # The margin over the cost of turning the bottleneck's cheapest booking away.
    # With an uncertain volume:
    "volume_spread",  # The standard deviation that the volume gives the demand to come, over 3 s.
    "volume",  # 2 log(the estimated demand to come / the forecast's).
)
V2_FEATURES = (
    "doubt",  # How little the tables can be trusted. The less doubt, the steeper is `advice`.
    "entanglement",  # The share of the rivals' cost that lies on other resources.
    # With cancellations:
    "penalty",  # log(1 + the class's penalty), if the bottleneck may be overbooked.
    "overflow_margin",  # The margin over the expected cost of turning it away, if sales ended now.
    "limit_room",  # 1 at the bottleneck's limit on bookings, and 1/2 when 3 s more would fit.
    # With holding:
    "holds",  # 1 if capacity comes back.
    "is_known",  # 1 if requests show their durations.
    "typical_margin",  # The margin over the median marginal values of the request's resources.
    "later_margin",  # The margin by the tables as they will be half-way through the stay.
    "dearest_margin",  # The margin over the cost of the dearest resource alone.
    "dearest_share",  # The share of the request's cost that is not on the dearest resource.
    "neighbours",  # How much dearer than usual the rivals' other resources are.
    "neighbour_margin",  # The margin, with the cost lowered where those resources are dear.
    "room",  # 1 / (1 + r), where r is what a sale leaves of the dearest resource, over √capacity.
    "other_room",  # As `room`, for the fullest of the request's other resources; 0 if it has none.
    "relative_duration",  # log(the request's duration / the usual one on the dearest resource).
    "freeing",  # 2 log(how fast the dearest resource is freeing up / how fast it usually does).
    "freed_halfway",  # How much more of the dearest resource than usual is known to free up soon.
    "duration_spread",  # The cv of the class's durations, less 1.
    "ending",  # The chance that an exponential stay with this mean duration outlasts the horizon.
)
# The features of each portable observation, in order.
FEATURE_NAMES = {"portable": FEATURES, "portable-v2": FEATURES + V2_FEATURES}

_FEATURES_RECORD = np.dtype([(name, np.float32) for name in FEATURES])
_V2_FEATURES_RECORD = np.dtype([(name, np.float32) for name in V2_FEATURES])
_MARGIN_WIDTH = 0.15  # At this excess, a margin is a little over half-way to 1.
_LEAST_DOUBT = 0.04  # With no doubt at all, the advice would be a step, and undefined at 0.
_GRID = 2.0**16  # Features are rounded to multiples of 1 / _GRID.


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
def features_of(vector: Singles) -> Any:
    """Return a record through which the vector's `FEATURES` are read and written by name.

    The fields are float32, so a value that is read back has been rounded.
    """
    return vector[: len(FEATURES)].view(_FEATURES_RECORD)[0]


@inline
def v2_features_of(vector: Singles) -> Any:
    """Return a record through which the vector's `V2_FEATURES` are read and written by name."""
    return vector[len(FEATURES) :].view(_V2_FEATURES_RECORD)[0]


@inline
def squashed(value: float) -> float:
    """Bring any number between -1 and 1, keeping its sign: 1 gives 0.5, and -3 gives -0.75."""
    return value / (1.0 + abs(value))


@inline
def margin(price: float, cost: float) -> float:
    """Return how far a price is above a cost, on a scale from -1 to 1 that is steep near 0.

    The *excess* is e = (price - cost) / (price + cost), and the margin is 1.15 e / (|e| + 0.15).
    A price 10% above the cost gives 0.28. A cost of 0 gives 1, and an infinite cost gives -1.
    """
    excess = 2.0 * (price + TINY) / (price + max(cost, 0.0) + 2.0 * TINY) - 1.0
    return (1.0 + _MARGIN_WIDTH) * excess / (abs(excess) + _MARGIN_WIDTH)


@inline
def excess_of(margin: float) -> float:
    """Return the (price - cost) / (price + cost) that gives this margin."""
    return _MARGIN_WIDTH * margin / (1.0 + _MARGIN_WIDTH - abs(margin))


@inline
def sharpened(advice: float, doubt: float) -> float:
    """Return the advice on a scale that is steeper near 0 where there is less doubt.

    A doubt of 1 leaves it as it is. With no doubt, a margin of 0.28 becomes 0.89.
    """
    excess = excess_of(advice)
    width = _MARGIN_WIDTH * max(doubt, _LEAST_DOUBT)
    return (1.0 + width) * excess / (abs(excess) + width)


@inline
def round_off(vector: Singles) -> None:
    """Round the features, since an LP's last bits depend on what its solver solved before."""
    for cell in range(len(vector)):
        vector[cell] = np.rint(vector[cell] * _GRID) / _GRID
