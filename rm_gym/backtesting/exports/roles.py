"""Which column plays which role: by its heading, checked against its values."""

import calendar
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rm_gym.backtesting.exports import kinds
from rm_gym.backtesting.exports.columns import Column, Export, is_no_date
from rm_gym.backtesting.exports.opening import BOOKING, FIX, NO_COLUMN, PRICES, named_roles
from rm_gym.backtesting.exports.spellings import PARTY, ROLES
from rm_gym.files.cells import folded, has_digit, is_missing, text_of
from rm_gym.files.dates import days_of, read_dates
from rm_gym.files.headings import plain_heading, spelt_as
from rm_gym.files.numbers import readings
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, shown

DATES = ("booked", "arrival", "departure", "cancelled", "status date", "stay date")
_TESTS: dict[str, Callable[[Column], bool]] = {
    **dict.fromkeys(("booked time", "cancelled time", "departure time"), kinds.holds_clocks),
    **dict.fromkeys(DATES, kinds.holds_dates),
    **dict.fromkeys(("lead time", "nights", "units", *PRICES), kinds.holds_numbers),
}
_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_PART = re.compile(r"\b(day of (the )?month|year|month|day|date|of)\b")
_PART_OF_WEEK = re.compile(r"(stays in |no of |number of )?(week|week ?day|week ?end) nights")


def assign_roles(export: Export) -> None:
    """All but `status`. Trips get no "arrival"."""
    named, roles = named_roles(export.options), export.roles
    for role, heading in named.items():
        if folded(heading) != NO_COLUMN or spelt_as(export.headers, [NO_COLUMN]):
            take_named(export, role, heading)
    open_roles = [role for role in ROLES if role not in named and role != "status"]
    _join_date_parts(export, open_roles)
    for role in open_roles:
        if role not in roles and (found := candidates(export, role)):
            export.assign(role, found[0])
    if "nights" in open_roles and "nights" not in roles:
        parts = [at for at in export.unused() if _PART_OF_WEEK.fullmatch(_plain(export, at))]
        if len(parts) > 1:
            export.join(parts, "nights", _sum)
    for alternatives in (BOOKING, PRICES):
        present = sorted(
            (one for one in alternatives if one in roles), key=lambda r: r not in named
        )
        for role in present[1:]:
            release(export, role)
    if _are_stays(export):
        _settle_stays(export, set(named))
    else:
        _settle_trips(export)
    _require(export, PRICES)
    _guess_dates(export, open_roles)
    _require(export, BOOKING)
    _check_day_counts(export)


def candidates(export: Export, role: str) -> list[int]:
    """The columns without a role whose heading and values fit this one, the best first."""
    fits = _TESTS.get(role, bool)
    return [
        at
        for at in spelt_as(export.headers, ROLES[role])
        if at not in export.uses or (role not in _TESTS and export.uses[at] == "filter")
        if fits(export.columns[at]) or (role == "cancelled" and _is_blank_date(export, at))
    ]


def _is_blank_date(export: Export, at: int) -> bool:
    return kinds.is_empty(export.columns[at])


def release(export: Export, role: str) -> None:
    if role in export.roles:
        del export.uses[export.roles.pop(role)]


def _plain(export: Export, at: int) -> str:
    return plain_heading(export.headers[at])


def take_named(export: Export, role: str, heading: str) -> None:
    if "+" not in heading or spelt_as(export.headers, [folded(heading)]):
        at = export.find(heading)
        is_date = role != "cancelled" or kinds.holds_dates(export.columns[at])
        export.assign(role if is_date or _is_blank_date(export, at) else "cancelled flag", at)
        return
    parts = [export.find(part.strip()) for part in heading.split("+")]
    if role in (*DATES, "start", "end") and len(parts) in (2, 3):
        export.join(parts, role, _date if len(parts) == 3 else date_and_time)
    elif role in ("nights", "units"):
        export.join(parts, role, _sum)
    else:
        raise InputError(
            f"{role} is {shown(heading)}. Join only a year+month+day, a date+time, or the counts "
            "of nights or units."
        )


def _date(year: Any, month: Any, day: Any) -> str:
    if not has_digit(f"{year}{day}"):
        return ""
    year, month, day = (re.sub(r"[.,]0+$", "", folded(part)) for part in (year, month, day))
    return f"{'20' * (len(year) == 2)}{year}-{_MONTHS.get(month[:3], month):0>2}-{day:0>2}"


def date_and_time(date: Any, time: Any) -> str:
    return f"{date:%Y-%m-%d} {time}" if hasattr(date, "year") else f"{date} {time}".strip()


def _sum(*cells: Any) -> Any:
    counts = [readings(str(cell))[0].get(".") for cell in cells if not is_missing(cell)]
    if None in counts or not counts:
        return " + ".join(filter(None, map(text_of, cells)))
    return sum(count or 0.0 for count in counts)


def _join_date_parts(export: Export, open_roles: list[str]) -> None:
    stems: dict[str, dict[str, int]] = {}
    for at in export.unused():
        heading = _plain(export, at)
        words = set(heading.split())
        part = next((one for one in ("day", "year", "month", "date") if one in words), None)
        if part and not (part == "date" and kinds.holds_dates(export.columns[at])):
            stem = " ".join(_PART.sub("", heading).split())
            stems.setdefault(stem, {}).setdefault("day" if part == "date" else part, at)
    for stem, parts in stems.items():
        has_nights = any("night" in _plain(export, at) for at in export.unused())
        role = next((one for one in DATES if f"{stem} date" in ROLES[one]), None)
        role = role if stem else "arrival" if has_nights else "departure"
        if len(parts) == 3 and role in open_roles and not candidates(export, role):
            export.join([parts[one] for one in ("year", "month", "day")], role, _date)


def rough_days(export: Export, at: int) -> Floats:
    """Under any order of day and month that fits, for comparing columns."""
    column, order = export.columns[at], export.options.date_order
    cells = [cell for cell in column.distinct if not is_no_date(cell) and days_of(cell)]
    known = next(iter(read_dates(cells, order, skip_others=True).by_order.values()), {})
    days: Floats = column.mapped(lambda cell: known.get(cell, np.nan))
    return days


def _are_stays(export: Export) -> bool:
    roles = export.roles
    if "arrival" not in roles and "stay date" in roles:
        export.assign("arrival", roles.pop("stay date"))
        if "nights" in roles or "departure" in roles:
            raise InputError(
                f"{export.table.place} has stays, but no column arrival. Add it, or {FIX}."
            )
        export.join([roles["arrival"]], "nights", lambda _: 1.0)
        export.uses[roles["arrival"]] = "stay date"
    if "nights" in roles or "arrival" not in roles or "departure" not in roles:
        return "nights" in roles or "arrival" in roles
    gaps = rough_days(export, roles["departure"]) - rough_days(export, roles["arrival"])
    return "route" not in roles and not (gaps <= 0).mean() > 0.9  # Trips arrive after they depart.


def _require(export: Export, roles: tuple[str, ...]) -> None:
    """A column that only has the heading gets the role, so that the error names its cell."""
    if any(role in export.roles for role in roles):
        return
    for role in roles:
        for at in spelt_as(export.headers, ROLES[role]):
            if at not in export.uses:
                return export.assign(role, at)
    seen = ", ".join(shown(heading) for heading in export.headers[:40] if heading)
    raise InputError(
        f"{export.table.place} has the columns {seen}. Missing: {' or '.join(roles)}. Add or "
        f"rename that column, or {FIX}."
    )


def _settle_stays(export: Export, named: set[str]) -> None:
    roles = export.roles
    for role in ("route", "service", "origin", "destination", "departure time"):
        release(export, role)
    _require(export, ("arrival",))
    _require(export, ("nights", "departure"))
    if {"nights", "departure"} <= roles.keys():
        if ("nights" in named) != ("departure" in named):
            release(export, "departure" if "nights" in named else "nights")
        elif _plain(export, roles["nights"]) == "room nights":
            release(export, "nights")
    for role in {"price", "unit price"} & roles.keys() - named:
        if re.search("night|da(y|ily)", folded(export.headers[roles[role]])):
            export.assign("nightly price", roles.pop(role))


def _settle_trips(export: Export) -> None:
    roles, headers = export.roles, export.headers
    for role in ("arrival", "property", "stay date"):
        release(export, role)
    _require(export, ("departure",))
    if "nightly price" in roles:
        at = roles["nightly price"]
        cause = f"is a nightly price, but there is no arrival column; add one, or {FIX}"
        raise export.table.error(export.table.header_row, at, headers[at], cause)
    if "price" in roles and re.search(r"\bper\b|/|each", folded(headers[roles["price"]])):
        export.assign("unit price", roles.pop("price"))
    for at in spelt_as(headers, PARTY):
        if "units" not in roles and kinds.holds_numbers(export.columns[at]):
            export.assign("units", at)


def _guess_dates(export: Export, open_roles: list[str]) -> None:
    """A date under an unknown heading, if just one column can be it."""
    roles = export.roles
    wanted = [role for role in ("booked", "cancelled") if role in open_roles and role not in roles]
    dated = [at for at in export.unused() if kinds.holds_written_dates(export.columns[at])]
    if not (wanted and dated):
        return
    first = rough_days(export, roles.get("arrival", roles.get("departure", 0)))
    days = {at: rough_days(export, at) for at in dated}
    if "booked" in wanted and "lead time" not in roles:
        earlier = [
            at for at in dated if (days[at] <= first).mean() > 0.9 and _is_near(first, days[at])
        ]
        _guess(export, "booked", earlier)
    if "cancelled" in wanted and "status date" not in roles:
        is_hinted = partial(re.search, "canc|cxl|annul|storn|void")
        _guess(
            export,
            "cancelled",
            [at for at in dated if is_hinted(_plain(export, at)) and np.isnan(days[at]).any()],
        )


def _is_near(first: Floats, days: Floats) -> bool:
    """Not a date of birth, and not the same day again."""
    return bool(0 < np.nanmean(first - days) < 730)


def _guess(export: Export, role: str, fitting: list[int]) -> None:
    headings = [shown(export.headers[at]) for at in fitting]
    if len(fitting) > 1:
        raise InputError(
            f"{export.table.place}: {' and '.join(headings)} could each be {role}. Say which, "
            f"with --column {shown(f'{role}={export.headers[fitting[0]]}')}."
        )
    if fitting:
        export.assign(role, fitting[0])
        export.notes.append(
            Caution(f"{headings[0]} was taken as {role} by its values. If it is not, {FIX}.")
        )


def _check_day_counts(export: Export) -> None:
    for role in {"lead time", "nights"} & export.roles.keys():
        at = export.roles[role]
        heading = export.headers[at]
        is_other = re.search(
            r"\b(h|hrs?|hours?|min|minutes?|wks?|weeks?|months?)\b", folded(heading)
        )
        if is_other and export.uses[at]:
            raise export.table.error(
                export.table.header_row, at, heading, "must count days; convert it"
            )
