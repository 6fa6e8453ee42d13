"""The settings with which a table is read and cut into episodes."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from rm_gym.files.dates import ORDERS
from rm_gym.files.numbers import DECIMAL_MARKS
from rm_gym.model.streams import check_seed
from rm_gym.support.arrays import amounts
from rm_gym.support.errors import InputError, one_of, plain, shown

DateLike = str | datetime.date
Names = str | Iterable[str]
OUTCOMES = ("kept", "cancelled", "no-show", "ignore")


@dataclass(frozen=True)
class TableOptions:
    """See `fit`."""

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

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "TableOptions":
        """The options among a function's arguments, checked."""
        given = {field.name: arguments[field.name] for field in fields(cls)}
        for name in ("by", "inventory"):
            names = plain(given[name]) if given[name] is not None else ()
            is_list = isinstance(names, Iterable) and not isinstance(names, str)
            given[name] = tuple(names) if is_list else (names,)
        for name in ("columns", "status", "where"):
            if not isinstance(given[name] or {}, Mapping):
                raise InputError(f"{name} is {shown(given[name])}; give a dict.")
            given[name] = plain(given[name] or {})
        for outcome in given["status"].values():
            one_of("meaning of a status", outcome, OUTCOMES)
        for name, choices in (("date_order", ORDERS), ("decimal", DECIMAL_MARKS)):
            if given[name] is not None:
                one_of(name.replace("_", " "), given[name], choices)
        for name in ("fee", "penalty"):
            given[name] = float(amounts(name, given[name], "one number", 0))
        given["seed"] = check_seed(given["seed"])
        return cls(**given)
