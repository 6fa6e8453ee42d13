"""Telling the user how a table was read: the role of each column, and the rows left out."""

from rm_gym.backtesting.exports.export import JOINED, Export
from rm_gym.files.cells import folded
from rm_gym.results.reading import TableReading
from rm_gym.support.errors import shown

# These roles only show whether the rows belong together, so their columns are listed as not used.
_ONLY_CHECKED_ROLES = ("property", "room type", "service", "origin", "destination", "currency")
_MOST_HEADINGS_LISTED = 20


def reading_of(export: Export, capacity_phrase: str) -> TableReading:
    """Return the record of how an export was read, which a result keeps for its report."""
    columns = []
    for index, heading in enumerate(export.headers):
        use = export.uses.get(index)
        if not heading or use == JOINED:
            continue
        if use is None or use in _ONLY_CHECKED_ROLES:
            use = ""
        columns.append((heading, use))
    return TableReading(
        rows=export.rows_read,
        columns=columns,
        left_out=list(export.left_out.items()),
        capacity=capacity_phrase,
    )


def reading_notes(export: Export, reading: TableReading, kind: str) -> list[str]:
    """Return all notes on how an export was read. `kind` is "stays", "trips" or "visits"."""
    return [_rows_note(export, kind), _columns_note(export, reading, kind), *export.notes]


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


def first_few(items: list[str], most: int) -> str:
    """Return a list for a message, such as "a, b, ...", with no more than `most` items."""
    listed = ", ".join(items[:most])
    if len(items) > most:
        listed += ", ..."
    return listed
