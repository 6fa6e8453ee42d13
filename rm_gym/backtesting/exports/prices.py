"""What each booking paid in all, checked against its length."""

import numpy as np

from rm_gym.backtesting.exports.columns import Export
from rm_gym.backtesting.exports.opening import PRICES, named_roles
from rm_gym.backtesting.exports.roles import candidates, release
from rm_gym.backtesting.exports.spellings import PAYMENTS
from rm_gym.files.headings import plain_heading
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import Caution, InputError, shown

_FEWEST = 30  # rows of each length, to tell a total from a rate


def price_role(export: Export) -> str:
    return next(role for role in PRICES if role in export.roles)


def is_price_named(export: Export) -> bool:
    return bool(named_roles(export.options).keys() & set(PRICES))


def prices_of(export: Export, nights: Floats, units: Floats) -> Floats:
    role, is_named = price_role(export), is_price_named(export)
    amounts = export.numbers(export.roles[role])
    if role == "price" and not is_named:
        amounts = _total_among_candidates(export, amounts, nights * units)
    factor = 1.0 if role == "price" else units if role == "unit price" else nights * units
    if not is_named:
        _check_reading(export, role, amounts / (units if role == "price" else 1), nights)
    prices: Floats = amounts * factor
    return prices


def _total_among_candidates(export: Export, amounts: Floats, sizes: Floats) -> Floats:
    """Another column is the total if it is this one times the size, give or take taxes."""
    larger = (sizes > 1) & (amounts > 0)
    for at in candidates(export, "price") if larger.any() else ():
        with export.aside():
            try:
                other = export.numbers(at)
            except InputError:
                continue
        ratios = other[larger] / amounts[larger]
        if (np.abs(np.log(np.maximum(ratios / sizes[larger], 1e-9))) < 0.3).mean() > 0.7:
            rate = export.heading("price")
            release(export, "price")
            export.assign("price", at)
            export.notes.append(
                f"{export.heading('price')} is the price, since {rate} is its rate."
            )
            return export.numbers(at)
    return amounts


def _check_reading(export: Export, role: str, amounts: Floats, nights: Floats) -> None:
    heading = export.headers[export.roles[role]]
    if plain_heading(heading) in PAYMENTS:
        export.notes.append(
            Caution(f"{shown(heading)} was taken as the price, though it may be only a deposit.")
        )
    usable = export.live & (amounts > 0) & (nights > 0)
    lengths = np.log(nights[usable])
    if len(lengths) < 2 * _FEWEST or lengths.std() < 0.2:
        return
    (slope, _), spread = np.polyfit(lengths, np.log(amounts[usable]), 1, cov=True)
    is_total = role != "nightly price"
    if (0.4 - slope if is_total else slope - 0.6) > 2 * np.sqrt(spread[0, 0]):
        taken, other = "the whole stay's", "per night"
        taken, other = (taken, other) if is_total else (other, taken)
        fix = f"{'nightly price' if is_total else 'price'}={heading}"
        export.notes.append(
            Caution(
                f"{shown(heading)} was taken as {taken}, but it {'hardly ' * is_total}grows with "
                f"the nights. If it is {other}, give --column {shown(fix)}."
            )
        )


def with_cancelled_priced(
    export: Export, prices: Floats, sizes: Floats, cancels: Bools, booked: Floats
) -> Floats:
    """Some systems wipe a booking's price when it is cancelled. It held capacity all the same.

    It gets the rate of the last kept booking before it, since a price of 0 would tell its future.
    """
    live, has_price = export.live, prices > 0
    wiped, kept = live & cancels & ~has_price, live & ~cancels & has_price
    if not (wiped.any() and kept.any()):
        return prices
    if wiped.sum() < 0.2 * (live & cancels).sum():
        return prices
    order: Ints = np.flatnonzero(kept)[np.argsort(booked[kept], kind="stable")]
    before = order[np.maximum(np.searchsorted(booked[order], booked[wiped], side="right") - 1, 0)]
    prices = prices.copy()
    prices[wiped] = prices[before] / sizes[before] * sizes[wiped]
    export.notes.append(
        Caution(
            f"{wiped.sum():,} of {(live & cancels).sum():,} cancelled rows have no price. Each was "
            "given the rate of the last booking before it that was kept."
        )
    )
    return prices
