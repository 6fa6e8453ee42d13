"""The requests of a table of bookings, arranged by episode.

An episode of stays is a window of nights, and an episode of trips is one date of departure. A
request is the part of a booking that falls in one episode.

Within an episode, days are counted back from its end, as days left: its last night, or its day of
departure, is day 1. In a week from Monday to Sunday, Monday is day 7 and the Friday before is 10.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rm_gym.support.arrays import Floats, Ints, Records

# The fields of a request. A time is the share of its day that had passed.
REQUEST = np.dtype(
    [
        ("booking", np.int64),  # The index into `Bookings`, which the parts of a split stay share.
        ("product", np.int64),
        ("price", np.float64),  # The booking's price, shared out by nights if it was split.
        ("booked_days_left", np.int64),
        ("cancel_days_left", np.float64),  # NaN for never.
        ("booked_time", np.float64),
        ("cancel_time", np.float64),
    ]
)


class Product(NamedTuple):
    """What a request takes: the same number of units of each of some resources."""

    resources: tuple[int, ...]
    units: int


@dataclass(frozen=True)
class BookingEpisodes:
    """Some episodes of a table, with their requests by episode and then in order of booking.

    Episodes without any request are not included. The resources, the products and the labels are
    always those of the whole table.
    """

    are_stays: bool
    has_cancellations: bool  # Whether the table tells who cancelled.
    window: int  # The days in an episode, which is 1 for trips.
    resource_names: list[str]
    capacities: Floats  # [resource]
    products: list[Product]
    labels: list[list[str]]  # [column of `by`] The column's distinct values.
    dates: Ints  # [episode] Its first day, counted as by `datetime.date.toordinal`.
    request_starts: Ints  # [episode + 1] Where its requests begin. The last entry is their total.
    requests: Records  # [request] With the fields of `REQUEST`.
    label_codes: Ints  # [request, column of `by`] An index into `labels[column]`.

    @property
    def num_episodes(self) -> int:
        return len(self.dates)

    @property
    def ends(self) -> Ints:
        """The day after each episode's last."""
        return self.dates + self.window

    def between(self, first: int, stop: int) -> "BookingEpisodes":
        """Return the episodes from position `first` up to, but not including, `stop`."""
        rows = slice(self.request_starts[first], self.request_starts[stop])
        return replace(
            self,
            dates=self.dates[first:stop],
            request_starts=self.request_starts[first : stop + 1] - rows.start,
            requests=self.requests[rows],
            label_codes=self.label_codes[rows],
        )

    def inventory_of_stay(self, product: Product) -> int:
        """Return the number of the inventory whose nights a product of stays takes."""
        return product.resources[0] // self.window

    @cached_property
    def request_episodes(self) -> Ints:
        """The position of each request's episode."""
        return np.repeat(np.arange(self.num_episodes), np.diff(self.request_starts))

    @cached_property
    def product_sizes(self) -> Floats:
        """Each product's units, summed over its resources: 6 for two rooms on three nights."""
        sizes = [len(product.resources) * product.units for product in self.products]
        return np.array(sizes, np.float64)

    @cached_property
    def product_first_days(self) -> Ints:
        """The day on which each product's use begins, as days left."""
        first_nights = [product.resources[0] % self.window for product in self.products]
        return np.array([self.window - night for night in first_nights])

    @cached_property
    def usage(self) -> Floats:
        """The units that each product takes, as `[resource, product]`."""
        usage = np.zeros((len(self.capacities), len(self.products)))
        for number, product in enumerate(self.products):
            # A route can list a leg twice, and then takes it twice.
            np.add.at(usage[:, number], list(product.resources), product.units)
        return usage
