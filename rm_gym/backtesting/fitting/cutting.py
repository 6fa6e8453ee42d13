"""Cutting bookings into episodes: windows of nights, or dates of departure."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.bookings import Bookings
from rm_gym.backtesting.fitting.capacity import (
    Capacity,
    assumed,
    capacities_of,
    capacity_cautions,
    checked_capacity,
)
from rm_gym.backtesting.fitting.resources import stay_layout, trip_layout
from rm_gym.files.dates import Day
from rm_gym.support.arrays import Bools, Floats, Ints, Records
from rm_gym.support.errors import InputError, shown, whole_number

REQUEST = np.dtype(
    [
        ("booking", np.int64),
        ("product", np.int64),
        ("price", np.float64),
        ("days", np.int64),  # of booking, counted back from the episode's end
        ("cancel_days", np.float64),  # likewise; NaN for never
        # The shares of those two days that had passed:
        ("booked_at", np.float64),
        ("cancelled_at", np.float64),
    ]
)
_LONGEST_WINDOW = 31


class Product(NamedTuple):
    """What a request takes: so many units of each of some resources."""

    resources: tuple[int, ...]
    units: int


@dataclass(frozen=True)
class Cut:
    """The requests of whole episodes, by episode and then in order of arrival."""

    are_stays: bool
    has_cancellations: bool
    window: int
    resource_names: list[str]
    capacities: Floats
    products: list[Product]
    labels: list[list[str]]  # [column] the values of each `by`
    dates: Ints  # [episode] its first day
    starts: Ints  # [episode + 1] of its requests
    requests: Records  # of REQUEST
    codes: Ints  # [request, column] into `labels`

    def part(self, first: int, stop: int) -> "Cut":
        """Some of the episodes."""
        rows = slice(self.starts[first], self.starts[stop])
        starts = self.starts[first : stop + 1] - rows.start
        return replace(
            self,
            dates=self.dates[first:stop],
            starts=starts,
            requests=self.requests[rows],
            codes=self.codes[rows],
        )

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
        return np.array([self.window - one.resources[0] % self.window for one in self.products])

    @cached_property
    def usage(self) -> Floats:
        usage = np.zeros((len(self.capacities), len(self.products)))
        for at, (resources, units) in enumerate(self.products):
            np.add.at(usage[:, at], list(resources), units)
        return usage


def cut_episodes(
    bookings: Bookings, capacity: Capacity, window: int | None, since: Day | None
) -> tuple[Cut, str, list[str]]:
    """The cut, what it assumes of the capacity, and notes.

    Windows are laid from the first Monday on or after `since`, in both directions.
    """
    are_stays, given = bookings.routes is None, checked_capacity(capacity)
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
    order = order[np.argsort(opens[order], kind="stable")]
    rows, firsts, lasts, dates = rows[order], firsts[order], lasts[order], opens[order] + monday
    if are_stays:
        layout = stay_layout(bookings, window)
        span = firsts * window - firsts * (firsts - 1) // 2 + lasts - firsts - 1
        span += layout.spans_of[rows]
    else:
        layout = trip_layout(bookings, given)
        span = layout.spans_of[rows]
        names = [shown(names[0]) for names in layout.names]
        notes.append(f"Legs: {', '.join(names[:30])}{', ...' * (len(names) > 30)}.")
    capacities = capacities_of(layout.names, layout.peaks, given, layout.kind)
    phrase = assumed(capacities, layout.peaks, layout.things, window)
    requests = np.zeros(len(rows), REQUEST)
    products, requests["product"] = _products(layout.spans, span, bookings.units[rows], are_stays)
    cancelled = np.nan if bookings.cancelled is None else bookings.cancelled[rows]
    requests["booking"], requests["booked_at"] = rows, bookings.booked_at[rows]
    requests["price"] = bookings.prices[rows] * ((lasts - firsts) / bookings.nights[rows])
    requests["days"], requests["cancel_days"] = (
        dates + window - bookings.booked[rows],
        dates + window - cancelled,
    )
    is_last = requests["cancel_days"] <= 1
    requests["cancelled_at"] = np.where(
        is_last, bookings.cancelled_at[rows], bookings.cancelled_by[rows]
    )
    distinct, starts = np.unique(dates, return_index=True)
    cut = Cut(
        are_stays,
        bookings.cancelled is not None,
        window,
        [names[0] for names in layout.names],
        capacities,
        products,
        [column.distinct for column in bookings.labels.values()],
        distinct,
        np.append(starts, len(rows)),
        requests,
        np.array([one.codes[rows] for one in bookings.labels.values()], int)
        .reshape(-1, len(rows))
        .T,
    )
    return cut, phrase, notes + capacity_cautions(capacities, layout.peaks, phrase)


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
