"""The resources of a table of bookings, and their peak use.

For stays, a resource is one night of an episode in one inventory, such as "Suite Mon". For trips,
it is one leg in one inventory. A span is a set of resources that a booking can take: some
consecutive nights, or the legs of a route.
"""

import itertools
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.bookings import ONLY_LEG, Bookings
from rm_gym.backtesting.exports.columns import Column, constant_column, joined
from rm_gym.backtesting.exports.options import OTHER_RESOURCES
from rm_gym.files.cells import folded
from rm_gym.model.checks import check_size
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, shown

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_BETWEEN_LEGS = re.compile("[;,|+]")
_BETWEEN_STOPS = re.compile(r"[\s/>→-]+")


class BookedResources(NamedTuple):
    """The resources of one episode, and the spans of them that bookings take."""

    kind: str  # What messages call a resource: "night", "inventory" or "leg".
    units_name: str  # What messages call the units of capacity, such as "rooms".
    aliases: list[list[str]]  # [resource] Its own name, then any that it shares with others.
    peaks: Floats  # [resource] The most units that kept bookings use at once, in the whole table.
    spans: list[tuple[int, ...]]  # [span] Its resources.
    # [booking] The span of a trip. For a stay, this is the first span of its inventory, to which
    # `stay_span_offsets` is added once the stay has been cut into episodes.
    base_spans: Ints

    @property
    def names(self) -> list[str]:
        """The own name of each resource."""
        return [aliases[0] for aliases in self.aliases]


def stay_resources(bookings: Bookings, window: int) -> BookedResources:
    """Return the resources of stays. Night n of inventory i is resource `i * window + n`."""
    night_names: Sequence[str] = _WEEKDAYS
    if window != len(_WEEKDAYS):
        night_names = [f"night {night + 1}" for night in range(window)]
    inventories = _sorted_inventories(bookings)
    num_inventories = len(inventories.distinct)
    night_ranges = [
        range(first, stop) for first in range(window) for stop in range(first + 1, window + 1)
    ]
    check_size(num_inventories * window, num_inventories * len(night_ranges))
    return BookedResources(
        kind="night" if bookings.inventory is None else "inventory",
        units_name="rooms",
        aliases=[
            _aliases(inventory, night)
            for inventory in inventories.distinct
            for night in night_names
        ],
        peaks=_peak_rooms(bookings, inventories).repeat(window),
        spans=[
            tuple(inventory * window + night for night in nights)
            for inventory in range(num_inventories)
            for nights in night_ranges
        ],
        base_spans=inventories.codes * len(night_ranges),
    )


def stay_span_offsets(first_nights: Ints, stop_nights: Ints, window: int) -> Ints:
    """Return the position of each range of nights among the spans of one inventory.

    The spans are listed by first night and then by length. A window of 3 has the nights 0, 0-1,
    0-2, 1, 1-2 and 2, so the range from night 1 that stops before night 3 is at position 4.
    """
    spans_that_begin_earlier = first_nights * window - first_nights * (first_nights - 1) // 2
    return spans_that_begin_earlier + stop_nights - first_nights - 1


def _peak_rooms(bookings: Bookings, inventories: Column) -> Floats:
    """Return the most rooms that kept bookings use on any night, for each inventory."""
    arrivals = bookings.first_day - bookings.first_day.min()
    departures = arrivals + bookings.nights
    units = _kept_units(bookings)
    changes = np.zeros((len(inventories.distinct), departures.max() + 1))  # [inventory, day]
    np.add.at(changes, (inventories.codes, arrivals), units)
    np.add.at(changes, (inventories.codes, departures), -units)
    peaks: Floats = changes.cumsum(axis=1).max(axis=1)
    return peaks


def trip_resources(bookings: Bookings, given_names: Collection[str]) -> BookedResources:
    """Return the resources of trips. `given_names` are those under which capacities were given."""
    assert bookings.routes is not None
    leg_names, legs_by_route = _number_legs(bookings.routes.distinct, given_names)
    routes = Column(legs_by_route, bookings.routes.codes)
    # Each distinct pair of an inventory and a route is a span.
    trips = joined([_sorted_inventories(bookings), routes], lambda *pair: pair)
    resources = sorted({(inventory, leg) for inventory, legs in trips.distinct for leg in legs})
    check_size(len(resources), len(trips.distinct))
    resource_numbers = {resource: number for number, resource in enumerate(resources)}
    spans = [
        tuple(resource_numbers[inventory, leg] for leg in legs)
        for inventory, legs in trips.distinct
    ]
    return BookedResources(
        kind="leg",
        units_name="seats" if len(resources) == 1 else f"seats on {len(resources):,} legs",
        aliases=[_aliases(inventory, leg_names[leg]) for inventory, leg in resources],
        peaks=_peak_seats(bookings, spans, trips.codes, len(resources)),
        spans=spans,
        base_spans=trips.codes,
    )


def _peak_seats(
    bookings: Bookings, spans: list[tuple[int, ...]], booked_spans: Ints, num_resources: int
) -> Floats:
    """Return the most seats that kept bookings use on any date, for each resource."""
    dates, date_codes = np.unique(bookings.first_day, return_inverse=True)
    span_seats = np.zeros((len(spans), len(dates)))  # [span, date]
    np.add.at(span_seats, (booked_spans, date_codes), _kept_units(bookings))
    resource_seats = np.zeros((num_resources, len(dates)))  # [resource, date]
    for span, seats in zip(spans, span_seats, strict=True):
        np.add.at(resource_seats, list(span), seats)
    peaks: Floats = resource_seats.max(axis=1)
    return peaks


def _sorted_inventories(bookings: Bookings) -> Column:
    """Return each booking's inventory, numbered by name so that the rows' order does not matter."""
    inventories = bookings.inventory
    if inventories is None:
        inventories = constant_column("", len(bookings.first_day))
    sorted_names, new_codes = np.unique(inventories.distinct, return_inverse=True)
    return Column(sorted_names.tolist(), new_codes[inventories.codes])


def _kept_units(bookings: Bookings) -> Floats:
    """Return the units of each booking, with 0 for one that was cancelled."""
    if bookings.cancel_day is None:
        return bookings.units.astype(np.float64)
    return np.where(np.isnan(bookings.cancel_day), bookings.units, 0).astype(np.float64)


def _aliases(inventory: str, night_or_leg: str) -> list[str]:
    """Return the names by which the user can mean a resource, with its own name first."""
    if not inventory:
        return [night_or_leg]
    if night_or_leg == ONLY_LEG:
        return [inventory]
    return [f"{inventory} {night_or_leg}", inventory, night_or_leg]


def _number_legs(
    routes: list[str], given_names: Collection[str]
) -> tuple[list[str], list[tuple[int, ...]]]:
    """Return the names of the legs, and the numbers of each route's legs.

    The legs that the user named come first, in the user's order and spelling. The rest are sorted.
    """
    name_by_spelling = {folded(name): name for name in given_names if name != OTHER_RESOURCES}
    legs_by_route = []
    for route in routes:
        legs = _split_route(route, name_by_spelling)
        legs_by_route.append([name_by_spelling.setdefault(folded(leg), leg) for leg in legs])
    all_legs = {leg for legs in legs_by_route for leg in legs}
    unnamed_legs = all_legs - set(given_names)
    for leg in unnamed_legs:
        _check_is_one_leg(leg, all_legs)
    leg_names = [*(name for name in given_names if name in all_legs), *sorted(unnamed_legs)]
    numbers = {name: number for number, name in enumerate(leg_names)}
    return leg_names, [tuple(sorted(numbers[leg] for leg in legs)) for legs in legs_by_route]


def _check_is_one_leg(leg: str, all_legs: Collection[str]) -> None:
    """Refuse a supposed leg that begins with another leg, as "AB-BC" does with "AB"."""
    words_and_gaps = re.split(r"(\W+)", leg)
    beginnings = ["".join(words_and_gaps[:end]) for end in range(1, len(words_and_gaps), 2)]
    if any(beginning in all_legs for beginning in beginnings):
        raise InputError(
            f"The route {shown(leg)} looks like several legs. List them with semicolons, such "
            "as AB;BC, or give each leg its capacity, such as --capacity AB=100."
        )


def _split_route(route: str, known_legs: Collection[str]) -> list[str]:
    """Return the legs of a route, given the folded names of the legs that are known so far.

    "AB;BC" always has two legs. "A-B-C" is split only if that gives known legs: A, B and C, or A-B
    and B-C, or AB and BC.
    """
    if folded(route) in known_legs:
        return [route]
    if _BETWEEN_LEGS.search(route):
        legs = [leg.strip() for leg in _BETWEEN_LEGS.split(route) if leg.strip()]
        return legs or [route]
    stops = [stop for stop in _BETWEEN_STOPS.split(route) if stop]
    hyphenated = [f"{origin}-{destination}" for origin, destination in itertools.pairwise(stops)]
    run_together = [f"{origin}{destination}" for origin, destination in itertools.pairwise(stops)]
    for legs in (stops, hyphenated, run_together):
        if len(legs) > 1 and all(folded(leg) in known_legs for leg in legs):
            return legs
    return [route]
