"""The numbers that `holding` adds to the "flat", "features" and "dict" observations.

They follow those for own prices and uncertain volume, which `shared/booking_extras.py` lists.

| Key | Content |
|---|---|
| `freeing` | By resource, the share of it that frees up per shortest mean duration of a class. |
| `duration` | The request's duration over its class's mean. |
| `held_halfway` | By resource, the share that the sales on hand still hold half-way through that. |
| `held_at_end` | By resource, the share that they still hold at its end. |

The last three are there only if durations are known.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import unsigned
from rm_gym.kinds.shared.booking_extras import BookingExtras, booking_ranges, new_booking_extras
from rm_gym.kinds.shared.extras import ExtraRanges
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.network import Usage, entry_span, sparse_usage
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.simulation.books import Books, has_request
from rm_gym.support.arrays import Floats, Singles, frozen

_MOST_RELATIVE_DURATION = 100.0  # This cap gives the observation space finite bounds.
_PARTS_OF_STAY = (0.5, 1.0)  # These are the moments of "held_halfway" and "held_at_end".


@by_reference
class HoldingExtras(NamedTuple):
    """The `Extras` of a problem with `holding`."""

    booking_extras: BookingExtras
    booking_cells: int  # how many numbers those write
    shares: Usage  # by class, the share of each capacity that a sale takes
    freeing: Usage  # by resource, each class's share × the shortest mean duration / the class's
    mean_durations: Floats  # [class]
    knows_durations: bool

    def write_extras(self, books: Books, lane: int, out: Singles, net: Floats) -> None:
        resources = len(net)
        if self.booking_cells > 0:
            self.booking_extras.write_extras(books, lane, out, net)

        for resource in range(resources):
            freeing = 0.0
            for entry in range(*entry_span(self.freeing, resource)):
                j = self.freeing.resources[entry]  # This usage is transposed, so it lists classes.
                freeing += self.freeing.amounts[entry] * books.booked[lane, j]
            out[unsigned(self.booking_cells + resource)] = min(freeing, 1.0)
        if not (self.knows_durations and has_request(books, lane)):
            return

        cell = self.booking_cells + resources  # the next one to write
        duration = books.duration[lane]
        mean_duration = self.mean_durations[books.customer_class[lane]]
        out[cell] = min(duration / mean_duration, _MOST_RELATIVE_DURATION)
        cell += 1

        departures = books.known_departures
        for part in _PARTS_OF_STAY:
            moment = books.time[lane] + part * duration + SAME_TIME
            held = out[cell:]
            for sale in departures.heaps[lane, : departures.counts[lane]]:
                still_holds = sale["time"] > moment  # It multiplies, which avoids a branch.
                for entry in range(*entry_span(self.shares, sale["class"])):
                    resource = self.shares.resources[entry]
                    share = self.shares.amounts[entry]
                    held[resource] = min(held[resource] + share * still_holds, 1.0)
            cell += resources


def new_holding_extras(problem: Problem, forecast: Problem) -> HoldingExtras:
    """Return the part that writes the numbers which the problem has, as the forecast sees them."""
    assert problem.holding
    durations = mean_durations(forecast)
    # A resource without capacity gets shares of 0.
    capacities = np.where(problem.capacities > 0, problem.capacities, np.inf)
    shares = problem.usage / capacities[:, None]
    return HoldingExtras(
        booking_extras=new_booking_extras(problem, forecast),
        booking_cells=len(booking_ranges(problem)),  # Without cancellations, a key has one number.
        shares=sparse_usage(shares),
        freeing=sparse_usage((shares * durations.min() / durations).T),
        mean_durations=frozen(durations),
        knows_durations=problem.holding.known,
    )


def holding_ranges(problem: Problem) -> ExtraRanges:
    """Return the bounds of each number that `HoldingExtras` writes, in its order."""
    ranges = booking_ranges(problem)
    share_of_each_resource = [(0.0, 1.0)] * problem.num_resources
    ranges["freeing"] = share_of_each_resource
    if problem.holding and problem.holding.known:
        ranges["duration"] = [(0.0, _MOST_RELATIVE_DURATION)]
        ranges["held_halfway"] = share_of_each_resource
        ranges["held_at_end"] = share_of_each_resource
    return ranges
