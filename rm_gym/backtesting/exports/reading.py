"""Telling the user how a table was read: the role of each column, and the rows left out."""

import numpy as np

from rm_gym.backtesting.exports.export import JOINED, Export
from rm_gym.backtesting.exports.roles import PRICE_ROLES, WHEN_BOOKED_ROLES
from rm_gym.files.cells import folded
from rm_gym.results.reading import TableReading
from rm_gym.support.errors import Caution, OpeningCaution, first_few, shown

# These roles only show whether the rows belong together, so their columns are listed as not used.
_ONLY_CHECKED_ROLES = ("property", "room type", "service", "origin", "destination", "currency")
# If one of these roles has a heading that is repeated, the doubt is too grave for a caution.
_DECISIVE_ROLES = (*WHEN_BOOKED_ROLES, *PRICE_ROLES, "arrival", "departure", "stay date", "start")
_MOST_HEADINGS_LISTED = 20

# Losing more than these shares of the rows gets a caution, and one that opens the output.
_NOTABLE_LOSS = 0.05
_GRAVE_LOSS = 0.5


def reading_of(export: Export, capacity_phrase: str) -> TableReading:
    """Return the record of how an export was read, which a result keeps for its report."""
    columns = []
    for index, heading in enumerate(export.headers):
        use = export.uses.get(index)
        if not heading or use == JOINED:
            continue
        if use is None or use in _ONLY_CHECKED_ROLES:
            use = "filter" if index in export.filters else ""
        columns.append((heading, use))
    return TableReading(
        rows=export.rows_read,
        columns=columns,
        left_out=list(export.left_out.items()),
        capacity=capacity_phrase,
    )


def reading_notes(export: Export, reading: TableReading, kind: str) -> list[str]:
    """Return all notes on how an export was read. `kind` is "stays", "trips" or "visits"."""
    return [
        _rows_note(export, kind),
        _columns_note(export, reading, kind),
        *export.notes,
        *_loss_cautions(export, kind),
        *_check_repeated_headings(export),
    ]


def _loss_cautions(export: Export, kind: str) -> list[str]:
    """Return a caution if a notable share of the rows was left out, for all reasons together."""
    num_lost = sum(export.left_out.values()) - export.num_set_aside
    num_wanted = export.rows_read - export.num_set_aside
    if num_lost <= _NOTABLE_LOSS * num_wanted:
        return []
    text = (
        f"{num_lost:,} of {num_wanted:,} rows ({num_lost / num_wanted:.0%}) were left out, so the "
        f"results are those of only the other {num_wanted - num_lost:,} {kind}."
    )
    return [OpeningCaution(text) if num_lost > _GRAVE_LOSS * num_wanted else Caution(text)]


def _check_repeated_headings(export: Export) -> list[str]:
    """Return a caution for each column that was read in place of another with the same heading.

    A copy of the column does no harm. For one of the decisive roles, any other is an error.
    """
    cautions: list[str] = []
    for twin in export.unused():
        heading = export.headers[twin]
        for index, use in export.uses.items():
            if folded(export.headers[index]) != folded(heading) or _are_copies(export, index, twin):
                continue
            if use in _DECISIVE_ROLES:
                raise export.table.repeated_heading_error(twin, use)
            cautions.append(
                Caution(
                    f"{shown(heading)} heads columns {index + 1} and {twin + 1}, and only column "
                    f"{index + 1} was read. If that is the wrong one, rename it."
                )
            )
    return cautions


def _are_copies(export: Export, first: int, second: int) -> bool:
    one = export.columns[first]
    other = export.columns[second]
    return one.distinct == other.distinct and np.array_equal(one.codes, other.codes)


def _rows_note(export: Export, kind: str) -> str:
    note = f"Read {export.live.sum():,} {kind} from {export.rows_read:,} rows."
    if export.left_out:
        note += f" Left out: {export.left_out_summary()}."
    return note


def _columns_note(export: Export, reading: TableReading, kind: str) -> str:
    used = []
    unused = []
    for heading, role in reading.columns:
        if not role:
            unused.append(shown(heading))
        elif folded(heading) == role:
            used.append(role)
        else:
            used.append(f"{shown(heading)} as {role}")
    note = f"Columns: {', '.join(used)}."
    if "price" in export.roles and "units" in export.roles and kind != "visits":
        note += " A price is that of all the booking's units."
    if unused:
        note += f" Not used: {first_few(unused, _MOST_HEADINGS_LISTED)}."
    return note
