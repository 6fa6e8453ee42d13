"""The resources of a table of bookings, nights or legs, and their peak use."""

import itertools
import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.bookings import ONE_LEG, Bookings
from rm_gym.backtesting.exports.columns import Column, joined
from rm_gym.backtesting.fitting.capacity import OTHER_RESOURCES
from rm_gym.files.cells import folded
from rm_gym.model.checks import check_size
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, shown

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Layout(NamedTuple):
    kind: str  # of resource
    things: str  # that capacity counts
    names: list[list[str]]  # [resource] its own, then those that it shares with others
    peaks: Floats  # [resource] the most that the kept bookings use
    spans: list[tuple[int, ...]]  # the sets of resources that a booking can take
    spans_of: Ints  # [booking] its span, or for a stay the first of its inventory


def _inventories(bookings: Bookings) -> Column:
    """Sorted, so that their order does not depend on the rows'."""
    values, codes = bookings.inventory or Column([""], np.zeros(len(bookings.first), np.int64))
    ordered, places = np.unique(values, return_inverse=True)
    return Column(ordered.tolist(), places[codes])


def _kept_units(bookings: Bookings) -> Floats:
    kept = True if bookings.cancelled is None else np.isnan(bookings.cancelled)
    return (bookings.units * kept).astype(np.float64)


def _named(value: str, part: str) -> list[str]:
    if part == ONE_LEG or not value:
        return [value or part]
    return [f"{value} {part}", value, part]


def stay_layout(bookings: Bookings, window: int) -> Layout:
    nights = _WEEKDAYS if window == 7 else [f"night {n + 1}" for n in range(window)]
    values, codes = _inventories(bookings)
    spans = [range(a, b) for a in range(window) for b in range(a + 1, window + 1)]
    check_size(len(values) * window, len(values) * len(spans))
    first = bookings.first - bookings.first.min()
    changes = np.zeros((len(values), (first + bookings.nights).max() + 1))
    np.add.at(changes, (codes, first), _kept_units(bookings))
    np.add.at(changes, (codes, first + bookings.nights), -_kept_units(bookings))
    return Layout(
        "inventory" if bookings.inventory else "night",
        "rooms",
        [_named(value, night) for value in values for night in nights],
        changes.cumsum(axis=1).max(axis=1).repeat(window),
        [
            tuple(at * window + night for night in span)
            for at in range(len(values))
            for span in spans
        ],
        codes * len(spans),
    )


def trip_layout(bookings: Bookings, given: Collection[str]) -> Layout:
    assert bookings.routes
    legs, routes = _legs(bookings.routes.distinct, given)
    numbered = Column(routes, bookings.routes.codes)
    trips = joined([_inventories(bookings), numbered], lambda value, route: (value, route))
    pairs = sorted({(value, leg) for value, route in trips.distinct for leg in route})
    check_size(len(pairs), len(trips.distinct))
    numbers = {pair: at for at, pair in enumerate(pairs)}
    spans = [tuple(numbers[value, leg] for leg in route) for value, route in trips.distinct]
    dates = np.unique(bookings.first, return_inverse=True)[1]
    by_trip, by_leg = (np.zeros((len(one), dates.max() + 1)) for one in (spans, pairs))
    np.add.at(by_trip, (trips.codes, dates), _kept_units(bookings))
    for span, units in zip(spans, by_trip, strict=True):
        np.add.at(by_leg, list(span), units)
    names = [_named(value, legs[leg]) for value, leg in pairs]
    things = "seats" if len(names) == 1 else f"seats on {len(names):,} legs"
    return Layout("leg", things, names, by_leg.max(axis=1), spans, trips.codes)


def _legs(routes: list[str], given: Collection[str]) -> tuple[list[str], list[tuple[int, ...]]]:
    """The legs' names, and each route's legs."""
    names = {folded(name): name for name in given if name != OTHER_RESOURCES}
    listed = [
        [names.setdefault(folded(leg), leg) for leg in _legs_of(route, names)] for route in routes
    ]
    used = {leg for legs in listed for leg in legs}
    for leg in used - set(given):
        parts = re.split(r"(\W+)", leg)
        if len(parts) > 1 and any("".join(parts[:end]) in used for end in range(1, len(parts), 2)):
            raise InputError(
                f"The route {shown(leg)} looks like several legs. List them with semicolons, such "
                "as AB;BC, or give each leg its capacity, such as --capacity AB=100."
            )
    ordered = [*(name for name in given if name in used), *sorted(used - set(given))]
    numbers = {name: at for at, name in enumerate(ordered)}
    return ordered, [tuple(sorted(numbers[leg] for leg in legs)) for legs in listed]


def _legs_of(route: str, known: Collection[str]) -> list[str]:
    if folded(route) in known:
        return [route]
    if not re.search("[;,|+]", route):
        stops = [stop for stop in re.split(r"[\s/>→-]+", route) if stop]
        for legs in (
            stops,
            *([mark.join(pair) for pair in itertools.pairwise(stops)] for mark in ("-", "")),
        ):
            if len(legs) > 1 and all(folded(leg) in known for leg in legs):
                return legs
    return [leg.strip() for leg in re.split("[;,|+]", route) if leg.strip()] or [route]
