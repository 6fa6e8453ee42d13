"""Finding the header of an export, in a file or a DataFrame."""

import itertools
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from rm_gym.backtesting.exports.columns import Export
from rm_gym.backtesting.exports.options import TableOptions
from rm_gym.backtesting.exports.spellings import ROLES, VISIT_ROLES
from rm_gym.files.archives import read_unpacked, table_name
from rm_gym.files.cells import folded
from rm_gym.files.headings import Headings, plain_heading
from rm_gym.files.tables import NoHeaderError, Table, find_table, table_among
from rm_gym.support import limits
from rm_gym.support.errors import InputError, one_of, shown

BookingsLike = Any  # a path or a DataFrame
FIX = 'say which column has a role, as in --column "booked=Made on"'
NO_COLUMN = "none"  # As the heading of a role.
BOOKING, PRICES = ("booked", "lead time"), ("price", "nightly price", "unit price")
_DAY = ("arrival", "departure", "stay date")
_YEARS = [
    "year",
    *(form.format(word) for word in ("arrival", "check in", "checkin", "departure", "travel")
      for form in ("{} year", "{} date year", "year of {}")),
]  # fmt: skip


def open_export(source: BookingsLike, options: TableOptions) -> Export:
    find, named = _finder(source, options.encoding), named_roles(options)
    given = {role: [folded(one), folded(one.partition("+")[0])] for role, one in named.items()}
    taken = {form(one) for one in named.values() for form in (folded, plain_heading)}
    headings = {
        role: given.get(role) or [one for one in ROLES[role] if one not in taken]
        for role in (*BOOKING, *_DAY, *PRICES)
    }
    headings["arrival"] = [*headings["arrival"], *_YEARS, *given.get("start", VISIT_ROLES["start"])]
    needs = [" or ".join(roles) for roles in (BOOKING, PRICES, _DAY)]
    try:
        return Export(find(headings, needs), options)
    except NoHeaderError as error:
        # The values may yet tell which columns those are.
        for fewer in (needs[1:], needs[2:]):
            with suppress(NoHeaderError):
                return Export(find(headings, fewer), options)
        raise InputError(f"{error} Or {FIX}.") from None


def named_roles(options: TableOptions) -> Mapping[str, str]:
    def role(name: object) -> str:
        plain = plain_heading(name)
        return one_of("role", "lead time" if plain == "days before" else plain, ROLES | VISIT_ROLES)

    return {role(name): str(heading) for name, heading in options.columns.items()}


def name_of(source: BookingsLike) -> str:
    return table_name(Path(source)) if isinstance(source, str | os.PathLike) else "bookings"


def _finder(source: BookingsLike, encoding: str | None) -> Callable[[Headings, list[str]], Table]:
    if isinstance(source, str | os.PathLike):
        content = read_unpacked(Path(source), limits.DATA_BYTES)
        limits.LOG_ROWS.check(content.count(b"\n"), source)
        return partial(find_table, content, Path(source), encoding)
    if not hasattr(source, "itertuples"):
        raise InputError(f"bookings is {shown(source)}; give a file's path or a pandas DataFrame.")
    limits.LOG_ROWS.check(len(source), "The DataFrame")
    if any(name is not None and name not in source.columns for name in source.index.names):
        source = source.reset_index()
    return partial(_in_frame, source.astype(object).where(source.notna(), ""))


def _in_frame(frame: Any, headings: Headings, required: list[str]) -> Table:
    cells = map(list, frame.itertuples(index=False, name=None))
    # Rows are numbered by position, as `iloc` takes them.
    rows = enumerate(itertools.chain([list(frame.columns)], cells), -1)
    return table_among([("The DataFrame", None, rows)], "The DataFrame", headings, required)
