"""Finding the columns of a table of bookings, in a file or a DataFrame."""

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rm_gym.files.cells import folded
from rm_gym.files.headings import Headings, match_headings, plain_heading
from rm_gym.files.tables import NoHeaderError, Table, find_table, table_among
from rm_gym.support import limits
from rm_gym.support.errors import InputError, one_of, shown, unknown
from rm_gym.support.files import read_bytes

_SPELLINGS = {
    "booked": """booked, booked on, booked at, booked date, booking date, date booked,
        date of booking, book date, reservation date, created, created at, created on,
        creation date, sale date, purchase date, purchased, order date, issue date, request date,
        booking time, sold on""",
    "lead time": """lead time, days before, leadtime, lead, lead days, days before departure,
        days before arrival, days to departure, days to arrival, days prior, days in advance,
        days ahead, days out, advance purchase, booking window""",
    "arrival": """arrival, arrival date, date of arrival, arrive, check in, checkin, check in date,
        checkin date, start date""",
    "nights": """nights, number of nights, no of nights, num nights, total nights, length of stay,
        los, stay length, stay nights""",
    "departure": """departure, departure date, date of departure, depart, dep date, check out,
        checkout, check out date, checkout date, end date, flight date, travel date, trip date,
        journey date, service date, departure time""",
    "route": "route, legs, itinerary, leg, path",
    "price": """price, total price, total, total amount, amount, revenue, room revenue,
        total revenue, total fare, fare, booking value, amount paid, paid""",
    "nightly price": """nightly price, nightly rate, price per night, price/night, rate per night,
        adr, average daily rate, daily rate, room rate, rate""",
    "unit price": """unit price, price per unit, price per seat, fare per seat, price per ticket,
        price per passenger, fare per passenger""",
    "cancelled": """cancelled, canceled, cancellation date, cancelation date, cancel date,
        cancelled on, canceled on, cancelled at, canceled at, date cancelled, date canceled,
        cancelled date, canceled date, cancellation""",
    "units": """units, rooms, number of rooms, no of rooms, num rooms, seats, number of seats,
        tickets, quantity, qty""",
}
ROLES = {role: [word.strip() for word in words.split(",")] for role, words in _SPELLINGS.items()}
# Where a table has several of these, the first counts, unless the user named another.
_ALTERNATIVES = (("booked", "lead time"), ("price", "nightly price", "unit price"))
_PARTY = {"units": ("passengers", "pax", "party size", "travellers", "travelers")}  # on trips only
_REQUIRED = [*(" or ".join(roles) for roles in _ALTERNATIVES), "arrival or departure"]
_FIX = 'say which column has a role, as in --column "booked=Made on"'

BookingsLike = Any  # a path or a DataFrame


def booking_table(source: BookingsLike, named: Mapping[str, str], encoding: str | None) -> Table:
    """The table, whose `columns` are just those that will be read. Trips have no "arrival"."""
    named = {_role(role): heading for role, heading in named.items()}
    taken = {
        spelling(heading) for heading in named.values() for spelling in (folded, plain_heading)
    }
    headings = {
        role: [folded(named[role])] if role in named else [one for one in words if one not in taken]
        for role, words in ROLES.items()
    }
    try:
        table = _find(source, encoding, headings, [*_REQUIRED, *named])
    except NoHeaderError as error:
        raise InputError(f"{error} Or {_FIX}.") from None
    columns = table.columns
    for roles in _ALTERNATIVES:
        present = sorted((one for one in roles if one in columns), key=lambda one: one not in named)
        for role in present[1:]:
            del columns[role]
    if "route" in columns and "departure" in columns and "nights" not in columns:
        columns.pop("arrival", None)
    if "arrival" in columns or "nights" in columns:
        _settle_stays(table, named)
    else:
        _settle_trips(table)
    _check_day_counts(table)
    return table


def _role(role: object) -> str:
    plain = plain_heading(role)
    return one_of("role", "lead time" if plain == "days before" else plain, ROLES)


def _find(
    source: BookingsLike, encoding: str | None, headings: Headings, required: list[str]
) -> Table:
    if isinstance(source, str | os.PathLike):
        content = read_bytes(Path(source), limits.DATA_BYTES)
        limits.LOG_ROWS.check(content.count(b"\n"), source)
        return find_table(content, Path(source), encoding, headings, required)
    if not hasattr(source, "itertuples"):
        raise InputError(f"bookings is {shown(source)}; give a file's path or a pandas DataFrame.")
    limits.LOG_ROWS.check(len(source), "The DataFrame")
    if any(name is not None and name not in source.columns for name in source.index.names):
        source = source.reset_index()
    cells = source.astype(object).where(source.notna(), "").itertuples(index=False, name=None)
    # Rows are numbered by position, as `iloc` takes them.
    rows = enumerate(itertools.chain([list(source.columns)], map(list, cells)), -1)
    return table_among([("The DataFrame", None, rows)], "The DataFrame", headings, required)


def _settle_stays(table: Table, named: Mapping[str, str]) -> None:
    columns = table.columns
    columns.pop("route", None)
    for need in ("arrival", "nights or departure"):
        if not any(role in columns for role in need.split(" or ")):
            raise InputError(f"{table.place} has stays, but no column {need}. Add it, or {_FIX}.")
    if (
        "nights" in columns
        and "departure" in columns
        and ("nights" in named) != ("departure" in named)
    ):
        del columns["departure" if "nights" in named else "nights"]
    for role in {"price", "unit price"} & columns.keys() - named.keys():
        if re.search("night|da(y|ily)", folded(table.headers[columns[role]])):
            columns["nightly price"] = columns.pop(role)


def _settle_trips(table: Table) -> None:
    columns = table.columns
    if "nightly price" in columns:
        column = columns["nightly price"]
        cause = f"is a nightly price, but there is no arrival column; add one, or {_FIX}"
        raise table.error(table.header_row, column, table.headers[column], cause)
    if "price" in columns and re.search(r"\bper\b|/|each", folded(table.headers[columns["price"]])):
        columns["unit price"] = columns.pop("price")
    if "units" not in columns and (found := match_headings(table.headers, _PARTY)):
        columns["units"] = found["units"][0]
    ends = {"origin": ("origin", "from"), "destination": ("destination", "to")}
    if "route" not in columns and match_headings(table.headers, ends):
        raise InputError(
            f"{table.place} has no route column, and the ends of a trip do not say which legs it "
            "takes. Add one that lists them, such as AB;BC."
        )


def _check_day_counts(table: Table) -> None:
    for role in {"lead time", "nights"} & table.columns.keys():
        heading = table.headers[table.columns[role]]
        if re.search(r"\b(h|hrs?|hours?|min|minutes?|wks?|weeks?|months?)\b", folded(heading)):
            raise table.error(
                table.header_row, table.columns[role], heading, "must count days; convert it"
            )


def grouping_columns(table: Table, by: Sequence[str]) -> list[int]:
    found = []
    for name in by:
        spellings = {"by": (folded(name), plain_heading(name))}
        if not (columns := match_headings(table.headers, spellings).get("by")):
            raise InputError(
                f"{table.place}: {unknown('column', name, filter(None, table.headers))}"
            )
        if columns[0] == table.columns.get("cancelled"):
            raise InputError(f"by is {shown(name)}, which is not known at booking; leave it out.")
        found.append(columns[0])
    return list(dict.fromkeys(found))
