"""Finding columns, and orders of rows, that tell what no seller could have known at booking.

An export is written after the fact. A column that was filled in at check-out tells who cancelled,
and so does a file that is sorted by status. A policy that saw either would look better than it is.
"""

import re

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Column
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.roles import column_option
from rm_gym.backtesting.exports.status import has_cancellation_words
from rm_gym.files.cells import is_missing
from rm_gym.files.headings import plain_heading
from rm_gym.support.arrays import Bools, Floats, Ints
from rm_gym.support.errors import Caution, InputError, shown

_FEWEST_OF_EACH_OUTCOME = 5  # With fewer kept or cancelled bookings, no column is suspected.

# Limits on the share of the variance in cancelling that a column explains:
_IMPOSSIBLE_SHARE = 0.85
_SUSPICIOUS_SHARE = 0.6

# The order of the rows gets a caution only if its link with a trait is both certain and strong.
_CERTAIN_STANDARD_ERRORS = 3.5
_STRONG_CORRELATION = 0.1
_ROUNDING_ERROR = 1e-6

_ABOUT_CANCELLING = re.compile("cancel|cxl|no ?show|refund")
_KNOWN_AT_BOOKING = re.compile("previous|prior|polic|refundable|deadline")


def _explained_share(codes: Ints, cancels: Bools) -> float:
    """Return the share of the variance in cancelling that a column explains, which is at most 1.

    Each row is predicted from the other rows with the same code. Leaving the row itself out keeps
    a column of unique values, such as an id, from explaining everything.
    """
    if min(cancels.sum(), (~cancels).sum()) < _FEWEST_OF_EACH_OUTCOME:
        return 0.0
    num_others = np.bincount(codes)[codes] - 1
    num_others_cancelled = np.bincount(codes, cancels)[codes] - cancels
    share_cancelled = num_others_cancelled / np.maximum(num_others, 1)
    predictions = np.where(num_others > 0, share_cancelled, cancels.mean())
    return float(1 - np.mean((predictions - cancels) ** 2) / cancels.var())


def check_group_labels(export: Export, labels: dict[str, Column], cancels: Bools) -> None:
    """Refuse a column of `by` that tells who cancelled, and add a caution if one nearly does."""
    for heading, column in labels.items():
        share = _explained_share(column.codes, cancels)
        if share > _IMPOSSIBLE_SHARE:
            how_well = "almost exactly" if share < 1 else "exactly"
            raise InputError(
                f"by is {shown(heading)}, which tells {how_well} who cancelled, so it cannot have "
                "been known at booking. Leave it out."
            )
        if share > _SUSPICIOUS_SHARE:
            export.notes.append(
                Caution(f"{shown(heading)} mostly tells who cancelled. Was it known at booking?")
            )


def check_unused_columns(export: Export, cancels: Bools) -> None:
    """Add a caution for each unused column that seems to tell who cancelled.

    `cancels` has a value for each live row.
    """
    for index in export.unused():
        column = export.columns[index].select(export.live)
        heading = export.headers[index]
        # A column can tell by its values, or just by which of its cells are empty.
        share_by_values = _explained_share(column.codes, cancels)
        share_by_blanks = _explained_share(column.mapped(is_missing, int), cancels)
        may_be_missed_status = not cancels.any() and _looks_like_a_flag(heading, column)
        if max(share_by_values, share_by_blanks) > _SUSPICIOUS_SHARE:
            remark = "tells who cancelled, much as the columns that were read do"
        elif has_cancellation_words(column) or may_be_missed_status:
            remark = (
                "speaks of cancellations. If it tells which customers cancelled, give "
                f"{column_option('status', heading)}"
            )
        else:
            continue
        export.notes.append(Caution(f"{shown(heading)} was not used, and it {remark}."))


def _looks_like_a_flag(heading: str, column: Column) -> bool:
    """Say whether a column marks some rows, under a heading about their being cancelled."""
    words = plain_heading(heading)
    if not _ABOUT_CANCELLING.search(words) or _KNOWN_AT_BOOKING.search(words):
        return False
    if len(column.distinct) <= 1:
        return False
    return kinds.holds_flags(column) or any(map(is_missing, column.distinct))


def check_order_within_days(export: Export, groups: Ints, traits: dict[str, Floats]) -> None:
    """Add a caution for each trait that goes with a row's position in its group.

    `groups` numbers the sets of rows whose order only the file decides. A trait has a value for
    each row. The statistic is the sum over all rows of position times value, both measured from
    their group's mean. If each group is in a random order, the statistic has mean 0, and a group of
    n rows adds (sum of squared positions) * (sum of squared values) / (n - 1) to its variance.
    """
    sizes = np.bincount(groups)  # [group]
    positions = _centred_positions(groups, sizes)
    for trait, values in traits.items():
        group_means = np.bincount(groups, values) / sizes
        deviations = values - group_means[groups]
        square_products = np.bincount(groups, deviations**2) * np.bincount(groups, positions**2)
        standard_error = np.sqrt((square_products / np.maximum(sizes - 1, 1)).sum())
        largest_possible = np.sqrt(square_products).sum()
        threshold = max(
            _CERTAIN_STANDARD_ERRORS * standard_error,
            _STRONG_CORRELATION * largest_possible,
            _ROUNDING_ERROR,
        )
        if abs(deviations @ positions) > threshold:
            export.notes.append(
                Caution(
                    f"The order of the rows within a day tells {trait}, so it is hardly the order "
                    "in which they came. That distorts every comparison; add --shuffle."
                )
            )


def _centred_positions(groups: Ints, sizes: Ints) -> Floats:
    """Return each row's position in its group, from -0.5 to 0.5. Two rows get -0.25 and 0.25."""
    by_group = np.argsort(groups, kind="stable")
    group_starts = np.cumsum(sizes) - sizes
    ranks = np.empty(len(groups))
    ranks[by_group] = np.arange(len(groups)) - group_starts[groups[by_group]]
    return (ranks + 0.5) / sizes[groups] - 0.5
