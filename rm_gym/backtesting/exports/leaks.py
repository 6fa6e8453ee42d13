"""Columns, and orders of rows, that tell what no seller could have known."""

import re

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Column, Export
from rm_gym.backtesting.exports.status import says_cancelled
from rm_gym.files.cells import is_missing
from rm_gym.files.headings import plain_heading
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import Caution, InputError, shown

_FEWEST = 5  # of each outcome
_TELLS, _HINTS = 0.85, 0.6  # shares of the variance
_SURE, _NOTABLE = 3.5, 0.1  # standard errors; a correlation


def _explained(codes: Ints, cancels: Bools) -> float:
    """The share of the variance in cancelling that the other rows with the same value foretell."""
    if min(cancels.sum(), (~cancels).sum()) < _FEWEST:
        return 0.0
    others = np.bincount(codes)[codes] - 1
    alike = (np.bincount(codes, cancels)[codes] - cancels) / np.maximum(others, 1)
    guesses = np.where(others > 0, alike, cancels.mean())
    return float(1 - np.mean((guesses - cancels) ** 2) / cancels.var())


def check_labels(export: Export, labels: dict[str, Column], cancels: Bools) -> None:
    for heading, column in labels.items():
        share = _explained(column.codes, cancels)
        if share > _TELLS:
            raise InputError(
                f"by is {shown(heading)}, which tells {'almost ' * (share < 1)}exactly who "
                "cancelled, so it cannot have been known at booking. Leave it out."
            )
        if share > _HINTS:
            export.notes.append(
                Caution(f"{shown(heading)} mostly tells who cancelled. Was it known at booking?")
            )


def caution_unused(export: Export, cancels: Bools) -> None:
    for at in export.unused():
        column, heading = export.columns[at].rows(export.live), export.headers[at]
        blanks = column.mapped(is_missing, int)
        is_hinted = re.search(
            "cancel|cxl|no ?show|refund", plain_heading(heading)
        ) and not re.search("previous|prior|polic|refundable|deadline", plain_heading(heading))
        is_marked = len(column.distinct) > 1 and (kinds.holds_flags(column) or blanks.any())
        if max(_explained(codes, cancels) for codes in (column.codes, blanks)) > _HINTS:
            text = "tells who cancelled, much as the columns that were read do"
        elif says_cancelled(column) or (is_hinted and is_marked and not cancels.any()):
            text = (
                "speaks of cancellations. If it tells which customers cancelled, give --column "
                f"{shown(f'status={heading}')}"
            )
        else:
            continue
        export.notes.append(Caution(f"{shown(heading)} was not used, and it {text}."))


def caution_order(export: Export, groups: Ints, traits: dict[str, Floats]) -> None:
    """`groups` are the rows of one day of booking and one of arrival, in the order of play."""
    order = np.argsort(groups, kind="stable")
    sizes = np.bincount(groups)
    places = np.empty(len(groups))
    places[order] = np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[groups[order]]
    places = (places + 0.5) / sizes[groups] - 0.5
    for trait, values in traits.items():
        own = values - (np.bincount(groups, values) / sizes)[groups]
        # The variance of their product under a random order within each group.
        variances = np.bincount(groups, own**2) * np.bincount(groups, places**2)
        spread = np.sqrt((variances / np.maximum(sizes - 1, 1)).sum())
        if abs(own @ places) > max(_SURE * spread, _NOTABLE * np.sqrt(variances).sum(), 1e-6):
            export.notes.append(
                Caution(
                    f"The order of the rows within a day tells {trait}, so it is hardly the order "
                    "in which they came. That distorts every comparison; add --shuffle."
                )
            )
