"""Checking and comparing the arguments of a problem.

Each check raises an `InputError` that names the value and says what to give instead.
"""

from collections import Counter
from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.cancellations import PER_CLASS, Cancellations
from rm_gym.model.holding import Holding
from rm_gym.model.immutable import check_classes
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, shown


def check_holding(holding: object, cancellations: object, classes: int) -> None:
    """Refuse a `holding` of the wrong type or number of classes, or one beside cancellations."""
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
    """Refuse `cancellations` of the wrong type or number of classes."""
    if cancellations is None:
        return
    if not isinstance(cancellations, Cancellations):
        raise InputError(
            f"cancellations is {shown(cancellations)}; use Cancellations(...) or None."
        )
    for name in PER_CLASS:
        check_classes(name, getattr(cancellations, name), classes)


def check_size(resources: int, classes: int) -> None:
    """Refuse a network that is empty or too large. Call this before building its usage matrix."""
    limits.RESOURCES.check(resources, "The problem")
    limits.CLASSES.check(classes, "The problem")
    limits.USAGE_CELLS.check(resources * classes, "The problem")
    if not resources or not classes:
        raise InputError(
            f"The problem has {classes} prices and {resources} capacities; "
            "give at least one class and one resource."
        )


def check_shapes(prices: Floats, rates: Floats, capacities: Floats, usage: Floats) -> None:
    """Refuse arrays that disagree on the number of classes or of resources."""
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


def checked_names(label: str, given: Iterable[str] | None, count: int) -> tuple[str, ...]:
    """Check and return `count` distinct names. If none are given, they are "1", "2" and so on."""
    if given is None:
        return tuple(str(number + 1) for number in range(count))
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    names = tuple(given) if is_list else ()
    if len(names) != count:
        raise InputError(f"{label} is {shown(given)}; give a list of {count} names.")
    for index, name in enumerate(names):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{label}[{index}] is {shown(name)}; use text that is not blank.")
    commonest, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise InputError(f"{label} has {shown(commonest)} {uses} times; use distinct names.")
    return tuple(map(str, names))  # NumPy's strings become Python's.


def is_same(first: object, second: object) -> bool:
    """Say whether two arguments of problems are equal, even if they are arrays or hold some."""
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(cast(ArrayLike, first), cast(ArrayLike, second))
    try:
        return first is second or bool(first == second)
    except ValueError:  # A user's dataclass with array fields cannot compare itself.
        return type(first) is type(second) and _have_same_fields(first, second)


def _have_same_fields(first: object, second: object) -> bool:
    """Say whether two objects have attributes, and the same ones with the same values."""
    first_fields = getattr(first, "__dict__", None)
    second_fields = getattr(second, "__dict__", None)
    if not first_fields or not second_fields or first_fields.keys() != second_fields.keys():
        return False
    return all(is_same(value, second_fields[name]) for name, value in first_fields.items())
