"""What "flat" and "features" observations gain where capacity comes back."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.kinds.shared.booking_extras import BookingExtras, booking_extras, booking_ranges
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.network import Usage, span, sparse_usage
from rm_gym.model.problem import Problem, mean_durations
from rm_gym.simulation.books import Books, has_request
from rm_gym.support.arrays import Floats, Singles, frozen

_LONGEST = 100.0  # over the mean duration


@by_reference
class HoldingExtras(NamedTuple):
    bookings: BookingExtras
    first: int  # the place of the first number after theirs
    shares: Usage  # what a sale takes, as a share of the capacity
    freeing: Usage  # by resource: those shares, times the shortest mean duration over the class's
    means: Floats
    is_known: bool

    def write_extras(self, books: Books, lane: int, out: Singles, net: Floats) -> None:
        if self.first > 0:
            self.bookings.write_extras(books, lane, out, net)
        for resource in range(len(net)):
            total = 0.0
            for entry in range(*span(self.freeing, resource)):
                total += (
                    self.freeing.amounts[entry] * books.booked[lane, self.freeing.resources[entry]]
                )
            out[np.uint32(self.first + resource)] = min(total, 1.0)
        if not (self.is_known and has_request(books, lane)):
            return
        duration, at = books.duration[lane], self.first + len(net)
        out[at] = min(duration / self.means[books.customer_class[lane]], _LONGEST)
        for part in (0.5, 1.0):
            moment, held = books.time[lane] + part * duration + SAME_TIME, out[at + 1 :]
            for sale in books.known_departures.heaps[lane, : books.known_departures.counts[lane]]:
                for entry in range(*span(self.shares, sale["class"])):
                    resource, share = self.shares.resources[entry], self.shares.amounts[entry]
                    held[resource] = min(held[resource] + share * (sale["time"] > moment), 1.0)
            at += len(net)


def holding_extras(problem: Problem, forecast: Problem) -> HoldingExtras:
    assert problem.holding
    means = mean_durations(forecast)
    shares = problem.usage / np.where(problem.capacities > 0, problem.capacities, np.inf)[:, None]
    return HoldingExtras(
        booking_extras(problem, forecast),
        len(booking_ranges(problem)),
        sparse_usage(shares),
        sparse_usage((shares * means.min() / means).T),
        frozen(means),
        problem.holding.known,
    )


def holding_ranges(problem: Problem) -> dict[str, list[tuple[float, float]]]:
    """The parts that follow the textbook's in a vector, with the bounds of each number."""
    parts, shares = booking_ranges(problem), [(0.0, 1.0)] * problem.num_resources
    parts["freeing"] = shares
    if problem.holding and problem.holding.known:
        parts |= {"duration": [(0.0, _LONGEST)], "held_halfway": shares, "held_at_end": shares}
    return parts
