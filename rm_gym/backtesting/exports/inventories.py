"""Whether the rows of a table share one capacity."""

import numpy as np

from rm_gym.backtesting.exports.columns import Column, Export, joined
from rm_gym.files.cells import is_missing
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, shown


def inventory_of(export: Export) -> Column | None:
    """The values that each have their own capacity."""
    places = [export.use(export.find(name), "inventory") for name in export.options.inventory]
    if not places:
        return None
    return joined([export.columns[at].as_text() for at in places], lambda *parts: " / ".join(parts))


def check_shared(export: Export, inventory: Column | None, first: Floats) -> None:
    """Refuse several hotels or trains as one. Several room types get a caution."""
    roles, nothing = export.roles, Column([""], np.zeros(len(first), np.int64))
    routes = [export.of("route").as_text()] if "route" in roles else []
    dates = Column(*np.unique(np.nan_to_num(first), return_inverse=True))  # type: ignore[arg-type]
    place, departure = [inventory or nothing], [inventory or nothing, dates, *routes]
    named: list[str] = [role for role in ("origin", "destination") if role in roles and not routes]
    if any(_varies(export, role, place) for role in named):
        fix = "Or add a column route that lists each trip's legs, such as AB;BC."
        raise _refusal(export, named, "routes", fix)
    check_one_place(export, inventory)
    if _varies(export, "service", departure):
        raise _refusal(export, ["service"], "services on one date")
    if "arrival" not in roles and (clocks := export.times_of_day("departure")) is not None:
        role = "departure time" if "departure time" in roles else "departure"
        times = Column(*np.unique(np.round(clocks * 1440), return_inverse=True))  # type: ignore[arg-type]
        # One train calls at its stops at different times.
        is_told = "service" in roles or _is_by(export, role)
        if not is_told and _splits(export, times, departure):
            raise _refusal(export, [role], "departures on one date")
    if _varies(export, "currency", [nothing]):
        raise InputError(
            f"{export.table.place}: {export.heading('currency')} has {_values(export, 'currency')}."
            " Convert the prices, or keep one with --where."
        )
    if _varies(export, "room type", place):
        export.notes.append(
            Caution(
                f"The types in {export.heading('room type')} ({_values(export, 'room type')}) "
                "share the capacity. To give each its own, add --inventory "
                f"{export.heading('room type')}."
            )
        )


def check_one_place(export: Export, inventory: Column | None) -> None:
    if _varies(
        export, "property", [inventory or Column([""], np.zeros(len(export.live), np.int64))]
    ):
        raise _refusal(export, ["property"], "properties")


def _is_by(export: Export, role: str) -> bool:
    return export.uses[export.roles[role]] == "inventory"


def _varies(export: Export, role: str, within: list[Column]) -> bool:
    return role in export.roles and _splits(export, export.of(role).as_text(), within)


def _splits(export: Export, column: Column, within: list[Column]) -> bool:
    is_told = ~column.mapped(lambda cell: cell == "blank" or is_missing(cell), bool) & export.live
    whole, split = (joined(parts, lambda *_: None).codes for parts in (within, [*within, column]))
    return len(np.unique(split[is_told])) > len(np.unique(whole[is_told]))


def _values(export: Export, role: str) -> str:
    values = export.of(role).rows(export.live).as_text().distinct
    return ", ".join(map(shown, values[:4])) + ", ..." * (len(values) > 4)


def _refusal(export: Export, roles: list[str], things: str, fix: str = "") -> InputError:
    found = " and ".join(f"{export.heading(role)} ({_values(export, role)})" for role in roles)
    headings = [export.headers[export.roles[role]] for role in roles]
    firsts = [export.of(role).rows(export.live).as_text() for role in roles]
    where = " ".join(
        f"--where {shown(f'{heading}={column.distinct[column.codes[0]]}')}"
        for heading, column in zip(headings, firsts, strict=True)
    )
    inventory = " ".join(f"--inventory {shown(heading)}" for heading in headings)
    if roles == ["departure"]:
        where, inventory = "a column of its own for the time, and --where", "--inventory on that"
    return InputError(
        f"{export.table.place} holds several {things}, by {found}, which cannot share a capacity. "
        f"Keep one with {where}, or give each its own with {inventory}. {fix}".strip()
    )
