"""Cutting bookings into episodes: windows of nights, or dates of departure.

A stay that crosses the edge of a window is split, with its price. Four nights from a Saturday for
400 become a request for Saturday and Sunday at 200, and one for Monday and Tuesday of the next week
at 200. Episodes that the table covers only in part are left out.
"""

import datetime
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.bookings import Bookings
from rm_gym.backtesting.fitting.booking_episodes import REQUEST, BookingEpisodes, Product
from rm_gym.backtesting.fitting.capacity import (
    Capacity,
    capacity_cautions,
    capacity_phrase,
    parse_capacity,
    resource_capacities,
)
from rm_gym.backtesting.fitting.resources import stay_resources, stay_span_offsets, trip_resources
from rm_gym.files.dates import Day
from rm_gym.support.arrays import Bools, Ints, Records, joined_ranges
from rm_gym.support.errors import InputError, counted, first_few, shown, whole_number

_DEFAULT_WINDOW = 7
_LONGEST_WINDOW = 31
_MOST_LEGS_LISTED = 30
_SHORT_LEAD_QUANTILE = 0.1


class _BookingParts(NamedTuple):
    """The parts into which the episodes' edges cut the bookings. Every array is `[part]`."""

    booking: Ints  # The index into `Bookings`.
    date: Ints  # The first day of the part's episode.
    first_night: Ints  # Counted from 0 within the episode.
    stop_night: Ints  # The night after the part's last.

    def select(self, indices: Ints) -> "_BookingParts":
        return _BookingParts._make(values[indices] for values in self)


def cut_bookings(
    bookings: Bookings, capacity: Capacity, window: int | None, start: Day | None
) -> tuple[BookingEpisodes, str, list[str]]:
    """Return the episodes of the whole table, the `capacity_phrase`, and notes for the user.

    Windows are laid in both directions from the first Monday on or after `start`. Without `start`,
    the table's first day takes its place.
    """
    are_stays = bookings.routes is None
    given_capacities = parse_capacity(capacity)
    window = _checked_window(window, are_stays)
    parts, notes = _parts_in_whole_episodes(bookings, window, start)

    if are_stays:
        resources = stay_resources(bookings, window)
        offsets = stay_span_offsets(parts.first_night, parts.stop_night, window)
        part_spans = resources.base_spans[parts.booking] + offsets
    else:
        resources = trip_resources(bookings, given_capacities)
        part_spans = resources.base_spans[parts.booking]
        leg_names = [shown(name) for name in resources.names]
        notes.append(f"Legs: {first_few(leg_names, _MOST_LEGS_LISTED)}.")

    peaks = resources.peaks
    capacities = resource_capacities(resources.aliases, peaks, given_capacities, resources.kind)
    phrase = capacity_phrase(capacities, peaks, resources.units_name, window)
    notes += capacity_cautions(capacities, peaks, phrase)

    part_units = bookings.units[parts.booking]
    products, part_products = _number_products(resources.spans, part_spans, part_units, are_stays)
    dates, first_parts = np.unique(parts.date, return_index=True)
    num_parts = len(parts.booking)
    codes_by_column = [column.codes[parts.booking] for column in bookings.labels.values()]
    episodes = BookingEpisodes(
        are_stays=are_stays,
        has_cancellations=bookings.cancel_day is not None,
        window=window,
        resource_names=resources.names,
        capacities=capacities,
        products=products,
        labels=[column.distinct for column in bookings.labels.values()],
        dates=dates,
        request_starts=np.append(first_parts, num_parts),
        requests=_as_requests(bookings, parts, part_products, window),
        label_codes=np.array(codes_by_column, int).reshape(-1, num_parts).T,
    )
    return episodes, phrase, notes


def _checked_window(window: int | None, are_stays: bool) -> int:
    """Return the number of days in an episode."""
    if window is None:
        return _DEFAULT_WINDOW if are_stays else 1
    if not are_stays:
        raise InputError(
            f"window is {shown(window)}, but an episode of trips is one departure date; leave it "
            "out."
        )
    return whole_number("window", window, 1, _LONGEST_WINDOW)


def _parts_in_whole_episodes(
    bookings: Bookings, window: int, start: Day | None
) -> tuple[_BookingParts, list[str]]:
    """Return the parts in episodes that the table covers wholly, sorted by episode, and notes."""
    first_day = int(bookings.first_day.min()) if start is None else start
    days_until_monday = -datetime.date.fromordinal(first_day).weekday() % 7
    parts = _split_at_edges(bookings, window, edge=first_day + days_until_monday)
    is_covered = _is_in_covered_episode(bookings, parts.date, window)

    notes = []
    num_split = int((np.bincount(parts.booking) > 1).sum())
    if num_split:
        notes.append(
            f"{num_split:,} stays cross the edge of a window, and were split with their price."
        )
    num_partial = len(np.unique(parts.date[~is_covered]))
    if num_partial:
        notes.append(
            f"Left out: {counted(num_partial, 'episode')} at the table's ends, which it covers "
            "only in part."
        )
    covered = np.flatnonzero(is_covered)
    # The stable sort keeps each episode's parts in the order of booking.
    by_episode = covered[np.argsort(parts.date[covered], kind="stable")]
    return parts.select(by_episode), notes


def _split_at_edges(bookings: Bookings, window: int, edge: Day) -> _BookingParts:
    """Return a part for each episode that each booking touches. One episode begins on `edge`."""
    # Days and episodes are counted from the edge here, so they can be negative.
    arrivals = bookings.first_day - edge
    departures = arrivals + bookings.nights
    first_episodes = arrivals // window
    last_episodes = (departures - 1) // window
    episode, booking = joined_ranges(first_episodes, last_episodes - first_episodes + 1)
    episode_begins = episode * window
    return _BookingParts(
        booking=booking,
        date=episode_begins + edge,
        first_night=np.maximum(arrivals[booking] - episode_begins, 0),
        stop_night=np.minimum(departures[booking] - episode_begins, window),
    )


def _is_in_covered_episode(bookings: Bookings, dates: Ints, window: int) -> Bools:
    """Say whether the table covers all days of the episodes that begin on these dates."""
    first_day = bookings.first_day.min()
    last_day = _last_covered_day(bookings)
    is_covered: Bools = (dates >= first_day) & (dates + window - 1 <= last_day)
    if not is_covered.any():
        first_date = datetime.date.fromordinal(int(first_day))
        last_date = datetime.date.fromordinal(int(last_day))
        episode = f"episode of {window} nights from a Monday" if window > 1 else "episode"
        raise InputError(
            f"There is too little history: the bookings cover {first_date} to {last_date}, which "
            f"holds no whole {episode}. Add more."
        )
    return is_covered


def _last_covered_day(bookings: Bookings) -> float:
    """Return the last day for which the table has nearly all bookings.

    A table that was exported today also holds future days, whose sales have not ended. The day of
    the export is taken to be that of the latest booking or cancellation. A day soon after it still
    counts, if nine bookings in ten are made at least that far ahead.
    """
    export_day = bookings.booked_day.max()
    if bookings.cancel_day is not None:
        export_day = max(export_day, np.nanmax(bookings.cancel_day, initial=0))
    short_lead = np.quantile(bookings.first_day - bookings.booked_day, _SHORT_LEAD_QUANTILE)
    return float(min(bookings.first_day.max(), export_day + max(short_lead, 1)))


def _number_products(
    spans: list[tuple[int, ...]], part_spans: Ints, part_units: Ints, are_stays: bool
) -> tuple[list[Product], Ints]:
    """Return the products, sorted by units and then by resources, and each part's product."""
    distinct_keys, key_codes = np.unique(part_units * len(spans) + part_spans, return_inverse=True)
    requested = []
    for key in distinct_keys.tolist():
        units, span = divmod(key, len(spans))
        requested.append(Product(spans[span], units))
    all_products = set(requested)
    if are_stays:
        # A hotel offers every stay in a single room, even if nobody has asked for it.
        all_products.update(Product(span, units=1) for span in spans)
    products = sorted(all_products, key=lambda product: (product.units, product.resources))
    numbers = {product: number for number, product in enumerate(products)}
    return products, np.array([numbers[product] for product in requested])[key_codes]


def _as_requests(
    bookings: Bookings, parts: _BookingParts, part_products: Ints, window: int
) -> Records:
    """Return a request for each part, with the fields of `REQUEST`."""
    booking = parts.booking
    episode_ends = parts.date + window
    share_of_nights = (parts.stop_night - parts.first_night) / bookings.nights[booking]
    cancel_day = np.nan if bookings.cancel_day is None else bookings.cancel_day[booking]

    requests = np.zeros(len(booking), REQUEST)
    requests["booking"] = booking
    requests["product"] = part_products
    requests["price"] = bookings.prices[booking] * share_of_nights
    requests["booked_days_left"] = episode_ends - bookings.booked_day[booking]
    requests["booked_time"] = bookings.booked_time[booking]
    requests["cancel_days_left"] = episode_ends - cancel_day
    cancels_on_last_day = requests["cancel_days_left"] <= 1
    requests["cancel_time"] = np.where(
        cancels_on_last_day, bookings.last_day_cancel_time[booking], bookings.cancel_time[booking]
    )
    return requests
