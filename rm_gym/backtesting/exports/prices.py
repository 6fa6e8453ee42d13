"""Working out what each booking paid in all.

A table gives a total, a price per unit, or a price per unit and night. Two rooms for three nights
at a "nightly price" of 100 cost 600. Headings are often vague about which is meant, so unless the
user named the column, its values are checked against the lengths of the stays.
"""

import numpy as np

from rm_gym.backtesting.exports.booking_rows import BookingRows
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.parsing import read_numbers
from rm_gym.backtesting.exports.roles import PRICE_ROLES, candidates, column_option, named_roles
from rm_gym.backtesting.exports.spellings import PAYMENT_HEADINGS
from rm_gym.files.headings import plain_heading
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, shown

# A column is the total of a rate if |log(total / (rate * size))| is small in most rows.
_LARGEST_LOG_GAP = 0.3  # This leaves room for taxes and discounts.
_LEAST_AGREEING_SHARE = 0.7

# The slope of log(price) against log(nights) is about 1 for a total, and about 0 for a rate.
_LEAST_SLOPE_OF_TOTAL = 0.4
_MOST_SLOPE_OF_RATE = 0.6
_FEWEST_ROWS_FOR_SLOPE = 60
_LEAST_SPREAD_OF_LOG_NIGHTS = 0.2

_LEAST_WIPED_SHARE = 0.2  # If fewer cancelled rows lack a price, they are taken as free bookings.


def price_role(export: Export) -> str:
    """Return the one of `PRICE_ROLES` that has a column."""
    return next(role for role in PRICE_ROLES if role in export.roles)


def is_price_named(export: Export) -> bool:
    """Say whether the user has named a column for any kind of price."""
    return any(role in PRICE_ROLES for role in named_roles(export.options))


def read_prices(export: Export, nights: Floats, units: Floats) -> Floats:
    """Return the price of each whole booking."""
    role = price_role(export)
    values = read_numbers(export, export.roles[role])
    if not is_price_named(export):
        if role == "price":
            values = _switch_to_total(export, values, nights * units)
        values_per_unit = values / units if role == "price" else values
        _check_for_deposit(export, role)
        _check_growth_with_nights(export, role, values_per_unit, nights)
    if role == "nightly price":
        return values * (nights * units)
    if role == "unit price":
        return values * units
    return values


def _switch_to_total(export: Export, values: Floats, sizes: Floats) -> Floats:
    """Return the totals: the `values` of the column "price", unless those prove to be rates.

    A booking's size is its nights times its units. If another column of prices is about the values
    times the sizes, that column is the total, and it takes over the role.
    """
    # With a size of 1, a rate and a total are the same.
    is_telling = (sizes > 1) & (values > 0)
    if not is_telling.any():
        return values
    for index in candidates(export, "price"):
        with export.ignoring_bad_rows():
            try:
                other_values = read_numbers(export, index)
            except InputError:
                continue
        ratios = other_values[is_telling] / values[is_telling]
        log_gaps = np.abs(np.log(np.maximum(ratios / sizes[is_telling], 1e-9)))
        if (log_gaps < _LARGEST_LOG_GAP).mean() > _LEAST_AGREEING_SHARE:
            rate_heading = export.heading("price")
            export.release("price")
            export.assign("price", index)
            export.notes.append(
                f"{shown(export.heading('price'))} is the price, since {shown(rate_heading)} is "
                "its rate."
            )
            return read_numbers(export, index)  # This time its bad rows count.
    return values


def _check_for_deposit(export: Export, role: str) -> None:
    heading = export.heading(role)
    if plain_heading(heading) in PAYMENT_HEADINGS:
        export.notes.append(
            Caution(f"{shown(heading)} was taken as the price, though it may be only a deposit.")
        )


def _check_growth_with_nights(
    export: Export, role: str, values_per_unit: Floats, nights: Floats
) -> None:
    """Add a caution if a total hardly grows with the nights, or if a nightly price does grow.

    The slope must be beyond its limit by two standard errors.
    """
    usable = export.live & (values_per_unit > 0) & (nights > 0)
    log_nights = np.log(nights[usable])
    if len(log_nights) < _FEWEST_ROWS_FOR_SLOPE or log_nights.std() < _LEAST_SPREAD_OF_LOG_NIGHTS:
        return
    (slope, _), covariance = np.polyfit(log_nights, np.log(values_per_unit[usable]), 1, cov=True)
    margin = 2 * np.sqrt(covariance[0, 0])
    heading = export.heading(role)
    if role == "nightly price":
        if slope - _MOST_SLOPE_OF_RATE > margin:
            export.notes.append(
                Caution(
                    f"{shown(heading)} was taken as per night, but it grows with the nights. If it "
                    f"is the whole stay's, give {column_option('price', heading)}."
                )
            )
    elif _LEAST_SLOPE_OF_TOTAL - slope > margin:
        export.notes.append(
            Caution(
                f"{shown(heading)} was taken as the whole stay's, but it hardly grows with the "
                f"nights. If it is per night, give {column_option('nightly price', heading)}."
            )
        )


def restore_wiped_prices(export: Export, rows: BookingRows) -> None:
    """Fill in `rows.prices` where a system has wiped the prices of cancelled bookings.

    Such a booking held capacity all the same, and a price of 0 would tell a policy that it will
    cancel. So it gets the rate, per unit and night, of the last kept booking before it.
    """
    has_price = rows.prices > 0
    is_cancelled = export.live & rows.cancels
    is_wiped = is_cancelled & ~has_price
    is_kept = export.live & ~rows.cancels & has_price
    if not is_wiped.any() or not is_kept.any():
        return
    if is_wiped.sum() < _LEAST_WIPED_SHARE * is_cancelled.sum():
        return
    booked_day = rows.booked_day
    kept_rows = np.flatnonzero(is_kept)[np.argsort(booked_day[is_kept], kind="stable")]
    num_kept_before = np.searchsorted(booked_day[kept_rows], booked_day[is_wiped], side="right")
    model_rows = kept_rows[np.maximum(num_kept_before - 1, 0)]  # [wiped row]
    sizes = rows.nights * rows.units
    rows.prices[is_wiped] = rows.prices[model_rows] / sizes[model_rows] * sizes[is_wiped]
    export.notes.append(
        Caution(
            f"{is_wiped.sum():,} of {is_cancelled.sum():,} cancelled rows have no price. Each was "
            "given the rate of the last booking before it that was kept."
        )
    )
