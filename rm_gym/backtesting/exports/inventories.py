"""Checking that the rows of a table can share a capacity.

An inventory is a stock with a capacity of its own, such as one hotel, one room type or one train.
The option `inventory` names the columns that tell them apart. Without it, all rows are taken to
compete for the same rooms or seats, which would be wrong for a table of two hotels.
"""

import numpy as np

from rm_gym.backtesting.exports.columns import (
    Column,
    combination_codes,
    constant_column,
    is_blank_text,
    joined_text,
    number_column,
)
from rm_gym.backtesting.exports.export import Export
from rm_gym.backtesting.exports.parsing import read_times_of_day
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, first_few, shown

_MINUTES_PER_DAY = 1440
_MOST_VALUES_LISTED = 4


def read_inventory(export: Export) -> Column | None:
    """Return the name of each row's inventory, or None without the option `inventory`."""
    indices = [export.use_heading(heading, "inventory") for heading in export.options.inventory]
    if not indices:
        return None
    return joined_text([export.columns[index] for index in indices])


def check_shared_capacity(export: Export, inventory: Column | None, first_day: Floats) -> None:
    """Refuse bookings that mix routes, hotels, trains or currencies. Room types get a caution."""
    same_inventory = _as_grouping(export, inventory)
    same_departure = [*same_inventory, number_column(np.nan_to_num(first_day))]
    if "route" in export.roles:
        same_departure.append(export.column("route").as_text())
    else:
        _check_one_route(export, same_inventory)
    check_one_property(export, inventory)
    if _role_varies(export, "service", within=same_departure):
        raise _mixture_error(export, ["service"], "services on one date")
    if "arrival" not in export.roles:
        _check_one_departure_time(export, same_departure)
    if _role_varies(export, "currency", within=_as_grouping(export, None)):
        raise InputError(
            f"{export.table.place}: {shown(export.heading('currency'))} has "
            f"{_listed_values(export, 'currency')}. Convert the prices, or keep one with --where."
        )
    if _role_varies(export, "room type", within=same_inventory):
        heading = shown(export.heading("room type"))
        export.notes.append(
            Caution(
                f"The types in {heading} ({_listed_values(export, 'room type')}) share the "
                f"capacity. To give each its own, add --inventory {heading}."
            )
        )


def check_one_property(export: Export, inventory: Column | None) -> None:
    """Refuse several hotels or sites in one inventory."""
    if _role_varies(export, "property", within=_as_grouping(export, inventory)):
        things = "sites" if "start" in export.roles else "properties"
        advice = "To pool them all the same, give --column property=none."
        raise _mixture_error(export, ["property"], things, advice)


def _check_one_route(export: Export, same_inventory: list[Column]) -> None:
    """Refuse several origins or destinations in one inventory."""
    roles: list[str] = [role for role in ("origin", "destination") if role in export.roles]
    if any(_role_varies(export, role, within=same_inventory) for role in roles):
        advice = "Or add a column route that lists each trip's legs, such as AB;BC."
        raise _mixture_error(export, roles, "routes", advice)


def _check_one_departure_time(export: Export, same_departure: list[Column]) -> None:
    """Refuse trips that leave at several times of one day, unless the trains are told apart."""
    times = read_times_of_day(export, "departure")
    if times is None:
        return
    role = "departure time" if "departure time" in export.roles else "departure"
    # One train calls at its stops at different times, so a column "service" has the last word.
    if "service" in export.roles or export.uses[export.roles[role]] == "inventory":
        return
    minutes = number_column(np.round(times * _MINUTES_PER_DAY))
    if _varies(export, minutes, within=same_departure):
        raise _mixture_error(export, [role], "departures on one date")


def _as_grouping(export: Export, inventory: Column | None) -> list[Column]:
    """Return columns that group the rows by inventory, or put all in one group if it is None."""
    if inventory is None:
        return [constant_column("", len(export.live))]
    return [inventory]


def _role_varies(export: Export, role: str, within: list[Column]) -> bool:
    """Say whether the role has a column that varies, as `_varies` defines it."""
    return role in export.roles and _varies(export, export.column(role).as_text(), within)


def _varies(export: Export, column: Column, within: list[Column]) -> bool:
    """Say whether two live rows agree in all columns of `within`, and differ in this column.

    An empty cell differs from nothing.
    """
    is_filled = export.live & ~column.mapped(is_blank_text, bool)
    groups = combination_codes(within)[is_filled]
    subgroups = combination_codes([*within, column])[is_filled]
    return len(np.unique(subgroups)) > len(np.unique(groups))


def _live_texts(export: Export, role: str) -> Column:
    return export.column(role).select(export.live).as_text()


def _listed_values(export: Export, role: str) -> str:
    """Return the first few values of a role's column, for a message."""
    values = [shown(text) for text in _live_texts(export, role).distinct]
    return first_few(values, _MOST_VALUES_LISTED)


def _mixture_error(export: Export, roles: list[str], things: str, advice: str = "") -> InputError:
    """Return the error for a table with several `things`, which the roles' columns tell apart."""
    evidence = " and ".join(
        f"{shown(export.heading(role))} ({_listed_values(export, role)})" for role in roles
    )
    if roles == ["departure"]:
        # The time is in the cell of the date, so no option can select by the time alone.
        keep_one = "a column of its own for the time, and --where"
        separate = "--inventory on that"
    else:
        filters = [f"{export.heading(role)}={_live_texts(export, role).cell(0)}" for role in roles]
        keep_one = " ".join(f"--where {shown(setting)}" for setting in filters)
        separate = " ".join(f"--inventory {shown(export.heading(role))}" for role in roles)
    message = (
        f"{export.table.place} holds several {things}, by {evidence}, which cannot share a "
        f"capacity. Keep one with {keep_one}, or give each its own with {separate}. {advice}"
    )
    return InputError(message.strip())
