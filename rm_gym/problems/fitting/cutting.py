"""Cutting bookings into episodes: windows of nights, or dates of departure."""

import datetime
import itertools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rm_gym.files.bookings import Bookings
from rm_gym.files.cells import folded, text_of
from rm_gym.files.dates import Day
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import InputError, positive_number, shown, unknown, whole_number

Capacity = float | Mapping[str, float]

OTHER_RESOURCES = "*"  # As a key of `capacity`.
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_LONGEST_WINDOW = 31


class Product(NamedTuple):
    """What a request takes: so many units of each of some resources."""

    resources: tuple[int, ...]
    units: int


@dataclass(frozen=True)
class Cut:
    """The requests of whole episodes, by episode and then in order of arrival."""

    are_stays: bool
    window: int
    resource_names: list[str]
    capacities: Floats
    products: list[Product]
    dates: Ints  # [episode] its first day
    starts: Ints  # [episode + 1] of its requests
    rows: Ints  # [request] its booking
    product: Ints  # [request]
    prices: Floats  # [request]
    days: Ints  # [request] of booking, counted back from the episode's end
    cancel_days: Floats  # [request] likewise; NaN for never
    notes: list[str]

    @property
    def ends(self) -> Ints:
        return self.dates + self.window

    @cached_property
    def episode(self) -> Ints:
        return np.repeat(np.arange(len(self.dates)), np.diff(self.starts))

    @cached_property
    def sizes(self) -> Floats:
        """Each product's units, summed over its resources."""
        return np.array([len(one.resources) * one.units for one in self.products], np.float64)

    @cached_property
    def first_days(self) -> Ints:
        """The day on which each product's use begins, counted back from the end."""
        return np.array([self.window - one.resources[0] * self.are_stays for one in self.products])

    @cached_property
    def usage(self) -> Floats:
        usage = np.zeros((len(self.capacities), len(self.products)))
        for at, (resources, units) in enumerate(self.products):
            np.add.at(usage[:, at], list(resources), units)
        return usage


def cut_episodes(
    bookings: Bookings, capacity: Capacity, window: int | None, since: Day | None
) -> Cut:
    """Windows are laid from the first Monday on or after `since`, in both directions."""
    are_stays, given = bookings.routes is None, _checked_capacity(capacity)
    if not are_stays and window is not None:
        raise InputError(
            f"window is {shown(window)}, but an episode of trips is one departure date; leave it "
            "out."
        )
    window = (
        whole_number("window", 7 if window is None else window, 1, _LONGEST_WINDOW)
        if are_stays
        else 1
    )
    monday = since or int(bookings.first.min())
    monday += -datetime.date.fromordinal(monday).weekday() % 7
    begins, ends = bookings.first - monday, bookings.first + bookings.nights - monday
    parts = (ends - 1) // window - begins // window + 1
    rows = np.repeat(np.arange(len(parts)), parts)
    opens = (
        begins[rows] // window + np.arange(len(rows)) - (np.cumsum(parts) - parts)[rows]
    ) * window
    firsts, lasts = np.maximum(begins[rows] - opens, 0), np.minimum(ends[rows] - opens, window)
    notes = []
    if split := int((parts > 1).sum()):
        notes.append(
            f"{split:,} stays cross the edge of a window, and were split with their price."
        )
    order = np.flatnonzero(_whole(bookings, opens + monday, window, notes))
    order = order[np.lexsort((bookings.booked[rows[order]], opens[order]))]
    rows, firsts, lasts, dates = rows[order], firsts[order], lasts[order], opens[order] + monday
    if bookings.routes is None:
        names = [*_WEEKDAYS] if window == 7 else [f"night {n + 1}" for n in range(window)]
        spans = [tuple(range(a, b)) for a in range(window) for b in range(a + 1, window + 1)]
        span = firsts * window - firsts * (firsts - 1) // 2 + lasts - firsts - 1
    else:
        names, spans = _legs(bookings.routes.distinct, given)
        span = bookings.routes.codes[rows]
        notes.append(f"Legs: {', '.join(map(shown, names[:30]))}{', ...' * (len(names) > 30)}.")
    products, product = _products(spans, span, bookings.units[rows], are_stays)
    distinct, starts = np.unique(dates, return_index=True)
    cancelled = (
        np.full(len(rows), np.nan) if bookings.cancelled is None else bookings.cancelled[rows]
    )
    return Cut(
        are_stays,
        window,
        names,
        _capacities(names, given, are_stays),
        products,
        distinct,
        np.append(starts, len(rows)),
        rows,
        product,
        bookings.prices[rows] * ((lasts - firsts) / bookings.nights[rows]),
        dates + window - bookings.booked[rows],
        dates + window - cancelled,
        notes,
    )


def _whole(bookings: Bookings, dates: Ints, window: int, notes: list[str]) -> Bools:
    """Which requests belong to an episode that the table covers from start to end."""
    latest = max(
        bookings.booked.max(),
        0 if bookings.cancelled is None else np.nanmax(bookings.cancelled, initial=0),
    )
    # A table that was drawn up today also holds future days, whose sales have not ended.
    last = min(
        bookings.first.max(), latest + max(np.quantile(bookings.first - bookings.booked, 0.1), 1)
    )
    whole: Bools = (dates >= bookings.first.min()) & (dates + window - 1 <= last)
    if not whole.any():
        first, final = (datetime.date.fromordinal(int(day)) for day in (bookings.first.min(), last))
        raise InputError(
            f"There is too little history: the bookings cover {first} to {final}, which holds no "
            f"whole episode{f' of {window} nights from a Monday' * (window > 1)}. Add more."
        )
    if partial := len(np.unique(dates[~whole])):
        notes.append(
            f"Left out: {partial:,} episode{'s' * (partial > 1)} at the table's ends, which it "
            "covers only in part."
        )
    return whole


def _products(
    spans: list[tuple[int, ...]], span: Ints, units: Ints, are_stays: bool
) -> tuple[list[Product], Ints]:
    pairs, numbers = np.unique(units * len(spans) + span, return_inverse=True)
    seen = [Product(spans[pair % len(spans)], pair // len(spans)) for pair in pairs.tolist()]
    products = sorted(
        {*seen, *(Product(one, 1) for one in spans if are_stays)}, key=lambda one: one[::-1]
    )
    places = {product: at for at, product in enumerate(products)}
    return products, np.array([places[one] for one in seen])[numbers]


def _checked_capacity(capacity: Capacity) -> dict[str, float]:
    if not hasattr(capacity, "items"):
        return {OTHER_RESOURCES: positive_number("capacity", capacity)}
    return {
        text_of(name): positive_number(f"The capacity of {shown(name)}", units)
        for name, units in capacity.items()
    }


def _legs(routes: list[str], given: Mapping[str, float]) -> tuple[list[str], list[tuple[int, ...]]]:
    """The legs' names, and each route's legs."""
    names = {folded(name): name for name in given if name != OTHER_RESOURCES}
    listed = [
        [names.setdefault(folded(leg), leg) for leg in _legs_of(route, names)] for route in routes
    ]
    used = {leg for legs in listed for leg in legs}
    for leg in used - given.keys():
        parts = re.split(r"(\W+)", leg)
        if len(parts) > 1 and any("".join(parts[:end]) in used for end in range(1, len(parts), 2)):
            raise InputError(
                f"The route {shown(leg)} looks like several legs. List them with semicolons, such "
                "as AB;BC, or give each leg its capacity, such as --capacity AB=100."
            )
    ordered = [*(name for name in given if name in used), *sorted(used - given.keys())]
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


def _capacities(names: list[str], given: Mapping[str, float], are_stays: bool) -> Floats:
    for name in names if OTHER_RESOURCES not in given else ():
        if name not in given:
            raise InputError(
                f"The {'night' if are_stays else 'leg'} {shown(name)} has no capacity. Add "
                f"--capacity {shown(f'{name}=100')}, or one number for all."
            )
    for name in given.keys() - {*names, OTHER_RESOURCES}:
        raise InputError(f"capacity: {unknown('night' if are_stays else 'leg', name, names)}")
    return np.array([given.get(name) or given[OTHER_RESOURCES] for name in names])
