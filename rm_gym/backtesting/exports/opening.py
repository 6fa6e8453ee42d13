"""Opening a file or a DataFrame as an `Export`.

A file can have a title and other lines above its header. The header is the first row that has
headings for when a booking was made, for its price, and for the day on which it is used. If no row
has any heading for that day, the header is found by the values below it.
"""

import os
from contextlib import suppress
from pathlib import Path

from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.exports.roles import (
    PRICE_ROLES,
    WHEN_BOOKED_ROLES,
    named_roles,
)
from rm_gym.backtesting.exports.sources import BookingsLike, table_finder
from rm_gym.backtesting.exports.spellings import BOOKING_HEADINGS, VISIT_HEADINGS, YEAR_HEADINGS
from rm_gym.files.archives import table_name
from rm_gym.files.cells import folded
from rm_gym.files.header_rows import could_be_header
from rm_gym.files.headings import Headings, plain_heading
from rm_gym.files.tables import NoHeaderError

_DAY_OF_USE_ROLES = ("arrival", "departure", "stay date")


def open_export(source: BookingsLike, options: TableOptions) -> Export:
    """Find the header of a table, and read the rows under it."""
    find = table_finder(source, options.encoding)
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
