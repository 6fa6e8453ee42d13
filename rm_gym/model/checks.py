"""Checking and comparing the arguments of a problem."""

from collections import Counter
from collections.abc import Iterable, Sized
from typing import Any, cast

import numpy as np

from rm_gym.model.cancellations import PER_CLASS, Cancellations
from rm_gym.model.holding import Holding
from rm_gym.model.immutable import check_classes
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, shown


def check_holding(holding: object, cancellations: object, classes: int) -> None:
    if holding is None:
        return
    if not isinstance(holding, Holding):
        raise InputError(f"holding is {shown(holding)}; use Holding(mean=...) or None.")
    if cancellations is not None:
        raise InputError(
            "The problem has both holding and cancellations, and a sale can leave in only one way. "
            "Remove one."
        )
    check_classes("holding's mean", holding.mean, classes)
    check_classes("holding's cv", holding.cv, classes)


def check_cancellations(cancellations: object, classes: int) -> None:
    if cancellations is None:
        return
    if not isinstance(cancellations, Cancellations):
        raise InputError(
            f"cancellations is {shown(cancellations)}; use Cancellations(...) or None."
        )
    for name in PER_CLASS:
        check_classes(name, getattr(cancellations, name), classes)


def check_size(resources: int, classes: int) -> None:
    """Refuse a network past the limits. Call it before building the usage matrix."""
    limits.RESOURCES.check(resources, "The problem")
    limits.CLASSES.check(classes, "The problem")
    limits.USAGE_CELLS.check(resources * classes, "The problem")
    if not resources or not classes:
        raise InputError(
            f"The problem has {classes} prices and {resources} capacities; "
            "give at least one class and one resource."
        )


def check_shapes(prices: Floats, rates: Floats, capacities: Floats, usage: Floats) -> None:
    if len(rates) != len(prices):
        raise InputError(
            f"rates has {len(rates)} numbers and prices has {len(prices)}; "
            "give one of each per class."
        )
    expected = (len(capacities), len(prices))
    if usage.shape != expected:
        fix = " Transpose it." if usage.shape[::-1] == expected else ""
        raise InputError(
            f"usage has shape {usage.shape}; it needs {expected}, with one row per resource and "
            f"one column per class.{fix}"
        )


def checked_names(label: str, given: Iterable[str] | None, named: Sized) -> tuple[str, ...]:
    if given is None:
        return tuple(str(number + 1) for number in range(len(named)))
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else ()
    if len(names) != len(named):
        raise InputError(f"{label} is {shown(given)}; give a list of {len(named)} names.")
    for index, name in enumerate(names):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{label}[{index}] is {shown(name)}; use text that is not blank.")
    repeated, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{label} has {shown(repeated)} {count} times; use distinct names.")
    return tuple(map(str, names))


def is_same(first: object, second: object) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(cast(Any, first), cast(Any, second))
    try:
        return first is second or bool(first == second)
    except ValueError:  # A dataclass with array fields cannot compare itself.
        fields, others = getattr(first, "__dict__", None), getattr(second, "__dict__", None)
        if type(first) is not type(second) or not fields or not others:
            return False
        return fields.keys() == others.keys() and all(is_same(fields[k], others[k]) for k in fields)
