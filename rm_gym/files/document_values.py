"""Reading checked values from a problem's document, which `documents.py` describes.

A parsed TOML or JSON file can hold anything under any key. Each function here takes a `place`, or
builds one, which tells the user where a wrong value stands: "classes[2] ('flex') price".
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from rm_gym.model.demand import LARGEST_CV
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, shown, unknown_name_error
from rm_gym.support.limits import LARGEST_VALUE

# A section is a set of keys with values: a table in TOML, or an object in JSON.
DocumentSection = dict[str, Any]
# The section of each class is kept under its place, such as "classes[2] ('flex')", in order.
ClassSections = dict[str, DocumentSection]

_LARGEST_VALUES = {"no_show": 1.0, "fee": 1.0, "price_cv": LARGEST_CV, "class_cv": LARGEST_CV}


def checked_section(
    value: object,
    place: str,
    required: Collection[str] = (),
    optional: Collection[str] | None = None,
) -> DocumentSection:
    """Return the value if it is a section with the `required` keys and only `optional` others.

    If `optional` is None, any further keys are allowed.
    """
    if not isinstance(value, dict):
        raise InputError(f"{place} is {shown(value)}; give keys with values.")
    if optional is not None:
        for key in value:
            if key not in required and key not in optional:
                known = dict.fromkeys([*required, *optional])
                raise InputError(f"{place}: {unknown_name_error('key', key, known)}")
    for key in required:
        if key not in value:
            raise InputError(f"{place} has no {key!r}; add it.")
    return value


def checked_number(value: object, place: str, most: float = LARGEST_VALUE) -> float:
    """Return the value as a float, if it is a number from 0 to `most`. None counts as missing."""
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= most:
        return float(value)
    raise InputError(
        f"{place} is {_described(value)}; "
        f"use a finite, non-negative number without quotes, at most {most:g}."
    )


def number_per_class(
    key: str,
    shared: DocumentSection,
    shared_prefix: str,
    classes: ClassSections,
    default: float | None = None,
) -> float | list[float]:
    """Return a setting that classes may override: one number or, if any does, one per class.

    Args:
        key: The setting's key, both in the `shared` section and in a class.
        shared: The section with the value for every class that has none of its own.
        shared_prefix: What messages put before the key for that section, such as "demand ".
        classes: The classes' sections.
        default: The value if the `shared` section has none. Without one, a value is required.
    """
    most = _LARGEST_VALUES.get(key, LARGEST_VALUE)
    shared_value = shared.get(key, default)
    if not any_class_has(classes, [key]):
        return checked_number(shared_value, shared_prefix + key, most)
    return [
        checked_number(section.get(key, shared_value), f"{place} {key}", most)
        for place, section in classes.items()
    ]


def series_per_class(key: str, classes: ClassSections) -> Floats:
    """Return the list of numbers that every class has under a key, as [time, class]."""
    series: list[list[float]] = []
    for place, section in classes.items():
        values = section.get(key)
        if not isinstance(values, list) or (series and len(values) != len(series[0])):
            raise InputError(
                f"{place} {key} is {_described(values)}; "
                "give every class a list of numbers, all of one length."
            )
        series.append(
            [checked_number(value, f"{place} {key}[{i}]") for i, value in enumerate(values)]
        )
    return np.array(series).T


def any_class_has(classes: ClassSections, keys: Collection[str]) -> bool:
    """Say whether any class has any of the keys."""
    return any(key in section for section in classes.values() for key in keys)


def _described(value: object) -> str:
    return "missing" if value is None else shown(value)
