"""The order of the bookings and cancellations within a day.

Where the table gives no times of day, all bookings of a day are put at noon and its cancellations
after them. Bookings at the same time keep the order of the file, unless `shuffle` is set.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.booking_rows import BookingRows
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.leaks import check_order_within_days
from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY
from rm_gym.model.streams import hashed_uniforms
from rm_gym.support.arrays import Floats, Ints

# Times are shares of a day.
_NOON = 0.5
_EVENING = 0.75
_END_OF_DAY = 1 - 1e-7  # This is later than any time that `read_times_of_day` returns.
_NO_SHOW_TIME = 1.0  # On an episode's last day, this is the very end of the episode.


class TimesOfDay(NamedTuple):
    """The share of its day that had passed at each booking and at its cancellation."""

    booked: Floats  # [booking]
    cancelled: Floats  # [booking]
    cancelled_on_last_day: Floats  # [booking] The time to use if the day is an episode's last.


def fill_in_times(
    booked_day: Floats,
    booked_times: Floats | None,
    cancel_day: Floats | None,
    cancel_times: Floats | None,
) -> TimesOfDay:
    """Return a time for every booking and cancellation, given those that the table has.

    A cancellation without a time follows all bookings of its day. On an episode's last day, it
    counts as a no-show.
    """
    if booked_times is None:
        booked = np.full(len(booked_day), _NOON)
        after_all_bookings = _EVENING
    else:
        booked = np.nan_to_num(booked_times, nan=_NOON)
        after_all_bookings = _END_OF_DAY
    if cancel_times is None:
        cancel_times = np.full(len(booked_day), np.nan)
    # A cancellation on the day of its booking cannot come before that booking.
    cancelled = np.where(cancel_day == booked_day, np.maximum(cancel_times, booked), cancel_times)
    return TimesOfDay(
        booked=booked,
        cancelled=np.nan_to_num(cancelled, nan=after_all_bookings),
        cancelled_on_last_day=np.nan_to_num(cancelled, nan=_NO_SHOW_TIME),
    )


def booking_order(export: Export, rows: BookingRows, booked_times: Floats) -> Ints:
    """Return the rows' indices by day and time of booking, and then as in the file or at random."""
    if export.options.shuffle:
        tie_breakers = _random_tie_breakers(rows, export.options.seed)
    else:
        _check_file_order(export, rows, booked_times)
        tie_breakers = np.arange(len(booked_times), dtype=np.float64)
    return np.lexsort((tie_breakers, booked_times, rows.booked_day))


def _random_tie_breakers(rows: BookingRows, seed: int) -> Floats:
    """Return a random number for each row, which does not depend on the order of the file.

    Rows with the same fingerprint would draw the same number, so they are first numbered 0, 1, ...
    """
    fingerprint = rows.fingerprint()
    hashes = hashed_uniforms(0, fingerprint)
    by_hash = np.argsort(hashes, kind="stable")
    sorted_hashes = hashes[by_hash]
    earlier_twins = np.empty(len(hashes))
    earlier_twins[by_hash] = np.arange(len(hashes)) - np.searchsorted(sorted_hashes, sorted_hashes)
    return hashed_uniforms(seed, [*fingerprint, earlier_twins])


def _check_file_order(export: Export, rows: BookingRows, booked_times: Floats) -> None:
    """Add a caution if the file seems to be sorted by who cancelled, or by the price."""
    # Rows are compared if they were booked at the same moment for the same first day.
    booked_second = np.round(booked_times * SECONDS_PER_DAY)
    hashes = hashed_uniforms(0, [rows.booked_day, rows.first_day, booked_second])
    _, groups = np.unique(hashes, return_inverse=True)
    log_rates = np.log(np.maximum(rows.cents, 1) / rows.nights / rows.units)
    traits = {"who cancelled": rows.cancels.astype(np.float64), "the price": log_rates}
    check_order_within_days(export, groups, traits)
