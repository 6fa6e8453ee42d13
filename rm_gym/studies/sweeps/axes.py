"""The axes of a sweep, and the cells that they span."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from rm_gym.support.errors import InputError, shown, without_numpy
from rm_gym.support.limits import Limit

# A value must serve as the key of a dict, and go into a JSON file.
AxisValue: TypeAlias = "float | str | bool | tuple[AxisValue, ...] | None"
Axes: TypeAlias = dict[str, list[AxisValue]]  # the values of each axis, by its name
Cell: TypeAlias = dict[str, AxisValue]  # one value of each axis, by its name
CellKey: TypeAlias = Any  # the cell's one value or, with several axes, a tuple of its values

_CELLS = Limit(10_000, "cells", "Sweep over fewer values.")
_EXAMPLE = '{"demand_scale": [0.8, 1.0, 1.2]}'


def checked_axes(over: object) -> Axes:
    """Return the user's axes with plain Python values, or raise an `InputError`."""
    if not isinstance(over, Mapping) or not over:
        raise InputError(f"over is {shown(over)}; give one or more axes, such as {_EXAMPLE}.")
    axes = {}
    for name, values in over.items():
        if not isinstance(name, str):
            raise InputError(f"The axis {shown(name)} needs text as its name, as in {_EXAMPLE}.")
        axes[name] = _checked_values(name, values)
    _CELLS.check(math.prod(map(len, axes.values())), "The sweep")
    return axes


def _checked_values(axis: str, given: object) -> list[AxisValue]:
    values = []
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        # The iterable may have no end, so it is read only as far as the limit.
        listed = itertools.islice(given, _CELLS.most + 1)
        values = [_checked_value(axis, without_numpy(value)) for value in listed]
    if not values:
        raise InputError(f"The axis {shown(axis)} is {shown(given)}; give a list of its values.")
    seen = set()
    for value in values:
        if value in seen:
            raise InputError(f"The axis {shown(axis)} repeats {value_label(value)}; give it once.")
        seen.add(value)
    return values


def _checked_value(axis: str, value: object) -> AxisValue:
    if isinstance(value, list | tuple):
        return tuple(_checked_value(axis, part) for part in value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    raise InputError(
        f"The axis {shown(axis)} has the value {shown(value)}; use finite numbers, text, or lists "
        "of those. To vary an object, sweep a function that chooses it by a name."
    )


def cells_of(axes: Axes) -> list[Cell]:
    """Return every combination of the axes' values, with the last axis changing fastest."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def key_of(cell: Cell) -> CellKey:
    """Return the key of a cell's result, such as 0.8 on one axis, or (4, 2) on two."""
    values = tuple(cell.values())
    return values[0] if len(values) == 1 else values


def value_label(value: AxisValue) -> str:
    """Write a value as the command line does, such as "1.2", "counter" or "4:2:0"."""
    if isinstance(value, tuple):
        return ":".join(map(value_label, value))
    if isinstance(value, float):
        return f"{value:.12g}"  # This hides the last digits of 0.30000000000000004.
    return str(value)


def cell_label(cell: Cell) -> str:
    """Return text such as "spokes=4, load=1.2"."""
    return ", ".join(f"{axis}={value_label(value)}" for axis, value in cell.items())
