"""The settings with which a table is read and cut into episodes."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from rm_gym.files.dates import ORDERS
from rm_gym.files.numbers import DECIMAL_MARKS
from rm_gym.model.streams import check_seed
from rm_gym.support.arrays import checked_amounts
from rm_gym.support.errors import InputError, one_of, shown, without_numpy

DateLike = str | datetime.date
Names = str | Iterable[str]  # One heading, or several.

# What a value of a status column can mean. A row to "ignore" is no booking, such as an enquiry.
OUTCOMES = ("kept", "cancelled", "no-show", "ignore")
OTHER_RESOURCES = "*"  # As a key of `capacity`, this stands for all resources that no key names.
TIME_UNITS = ("ns", "us", "ms", "s", "min", "h", "d")


@dataclass(frozen=True)
class TableOptions:
    """The arguments that `fit` and `backtest` share. The docstring of `fit` describes each."""

    by: tuple[str, ...]
    columns: Mapping[str, str]
    status: Mapping[Any, str]
    where: Mapping[str, Any]
    inventory: tuple[str, ...]
    skip_bad_rows: bool
    shuffle: bool
    seed: int
    date_order: str | None
    encoding: str | None
    decimal: str | None
    window: int | None
    horizon: int | None
    start: DateLike | None
    end: DateLike | None
    fee: float
    penalty: float
    hidden_durations: bool
    time_unit: str | None

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "TableOptions":
        """Pick the options out of a function's arguments, and check them.

        `window`, `horizon`, `start` and `end` are checked later, once the table has been read.
        """
        given = {field.name: arguments[field.name] for field in fields(cls)}
        for name in ("by", "inventory"):
            given[name] = _as_tuple(given[name])
        for name in ("columns", "status", "where"):
            given[name] = _as_dict(name, given[name])
        for outcome in given["status"].values():
            one_of("meaning of a status", outcome, OUTCOMES)
        if given["date_order"] is not None:
            one_of("date order", given["date_order"], ORDERS)
        if given["time_unit"] is not None:
            one_of("time unit", given["time_unit"], TIME_UNITS)
        if given["decimal"] is not None:
            one_of("decimal", given["decimal"], DECIMAL_MARKS)
        for name in ("fee", "penalty"):
            given[name] = float(checked_amounts(name, given[name], "one number", 0))
        given["seed"] = check_seed(given["seed"])
        return cls(**given)


def _as_tuple(names: Names | None) -> tuple[object, ...]:
    """Return no heading, one heading or several as a tuple."""
    if names is None:
        return ()
    headings = without_numpy(names)
    if isinstance(headings, Iterable) and not isinstance(headings, str):
        return tuple(headings)
    return (headings,)


def _as_dict(name: str, value: object) -> dict[object, object]:
    """Return the option of this name as a dict, which is empty if the option was not given."""
    if not value:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is {shown(value)}; give a dict.")
    return dict(without_numpy(value))
