"""Opening a file or a DataFrame as an `Export`.

A file can have a title and other lines above its header. The header is the first row that has
headings for when a booking was made, for its price, and for the day on which it is used. If no row
has any heading for that day, the header is found by the values below it.
"""

import itertools
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast

from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.exports.roles import (
    PRICE_ROLES,
    WHEN_BOOKED_ROLES,
    named_roles,
)
from rm_gym.backtesting.exports.spellings import BOOKING_HEADINGS, VISIT_HEADINGS, YEAR_HEADINGS
from rm_gym.files.archives import read_unpacked, table_name
from rm_gym.files.cells import folded
from rm_gym.files.header_rows import could_be_header
from rm_gym.files.headings import Headings, plain_heading
from rm_gym.files.tables import NoHeaderError, Table, find_table, table_among
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown
from rm_gym.support.files import PathLike

if TYPE_CHECKING:
    from pandas import DataFrame


class DataFrameLike(Protocol):
    """A pandas DataFrame. It is recognised by this method, since pandas may not be installed."""

    def itertuples(self, *arguments: Any, **options: Any) -> Iterable[tuple[Any, ...]]: ...


BookingsLike = PathLike | DataFrameLike

# A finder takes the headings of each role and the roles that are required, and returns the table.
_TableFinder = Callable[[Headings, list[str]], Table]

_DAY_OF_USE_ROLES = ("arrival", "departure", "stay date")


def open_export(source: BookingsLike, options: TableOptions) -> Export:
    """Find the header of a table, and read the rows under it."""
    find = _table_finder(source, options.encoding)
    headings = _headings_to_look_for(options)
    when_booked = " or ".join(WHEN_BOOKED_ROLES)
    price = " or ".join(PRICE_ROLES)
    day_of_use = " or ".join(_DAY_OF_USE_ROLES)
    for required in ([when_booked, price, day_of_use], [price, day_of_use]):
        with suppress(NoHeaderError):
            return Export(find(headings, required), options)
    # Visits need no date of booking and no price. But one known word does not make a header, since
    # it can also be in a title such as "Start date, 1 May 2025", or in a row of data.
    with suppress(NoHeaderError):
        table = find(headings, [day_of_use])
        if could_be_header(table.headers):
            return Export(table, options)
    return Export(find(headings, []), options)


def name_of(source: BookingsLike) -> str:
    """Return the name of the problem that is fitted to a table."""
    if isinstance(source, str | os.PathLike):
        return table_name(Path(source))
    return "bookings"


def _headings_to_look_for(options: TableOptions) -> Headings:
    """Return the headings by which the header row is recognised, by their role."""
    named = named_roles(options)
    # Of parts such as "Year+Month+Day", the first is enough to recognise the header.
    named_headings = {
        role: [folded(heading), folded(heading.partition("+")[0])]
        for role, heading in named.items()
    }
    taken = {*map(folded, named.values()), *map(plain_heading, named.values())}
    headings = {}
    for role in (*WHEN_BOOKED_ROLES, *_DAY_OF_USE_ROLES, *PRICE_ROLES):
        if role in named_headings:
            headings[role] = named_headings[role]
        else:
            headings[role] = [heading for heading in BOOKING_HEADINGS[role] if heading not in taken]
    # The day of use may also come in parts, or be the start of a visit.
    start_headings = named_headings.get("start", VISIT_HEADINGS["start"])
    headings["arrival"] = [*headings["arrival"], *YEAR_HEADINGS, *start_headings]
    return headings


def _table_finder(source: BookingsLike, encoding: str | None) -> _TableFinder:
    """Load the source once, and return a function that can search it for a header many times."""
    if isinstance(source, str | os.PathLike):
        content = read_unpacked(Path(source), limits.DATA_BYTES)
        limits.LOG_ROWS.check(content.count(b"\n"), source)
        return partial(find_table, content, Path(source), encoding)
    if not hasattr(source, "itertuples"):
        raise InputError(f"bookings is {shown(source)}; give a file's path or a pandas DataFrame.")
    frame = cast("DataFrame", source)
    limits.LOG_ROWS.check(len(frame), "The DataFrame")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()  # A named index, such as the arrival, counts as a column.
    with_empty_cells = frame.astype(object).where(frame.notna(), "")
    return partial(_find_table_in_frame, with_empty_cells)


def _find_table_in_frame(frame: "DataFrame", headings: Headings, required: list[str]) -> Table:
    header = list(frame.columns)
    body = map(list, frame.itertuples(index=False, name=None))
    # The header is row -1, so that messages number the other rows as `iloc` does.
    rows = enumerate(itertools.chain([header], body), start=-1)
    return table_among([("The DataFrame", None, rows)], "The DataFrame", headings, required)
