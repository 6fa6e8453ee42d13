"""Reading the columns of an episode that a user gives as a pair, a dict or a DataFrame.

This file finds the columns by name. recorded.py checks the values in them.
"""

import warnings
from typing import Any

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, InputWarning, shown, unknown_name_error

_REQUIRED_NAMES = ("time", "class")
_NAMES = (*_REQUIRED_NAMES, "price", "cancelled", "duration")

# A column's name, and whatever the user gave for it.
GivenColumns = dict[str, Any]


def given_columns(label: str, episode: Any, problem: Problem) -> GivenColumns:
    """Return the known columns of a user's episode, with any names of classes turned into numbers.

    Errors call the episode `label`.
    """
    if not hasattr(episode, "keys"):
        return _columns_of_pair(label, episode)
    names = list(episode.keys())
    for name in _REQUIRED_NAMES:
        if name not in names:
            raise InputError(f"{label} has no {name!r}, only {shown(names)}; add or rename it.")
    unused = [name for name in names if name not in _NAMES]
    if unused:
        warnings.warn(
            f"These columns of the arrivals were left out: {shown(unused)}.",
            InputWarning,
            stacklevel=2,
        )
    columns = {name: episode[name] for name in _NAMES if name in names}
    classes = np.asarray(columns["class"])
    if classes.ndim == 1 and len(classes) and all(isinstance(one, str) for one in classes.tolist()):
        columns["class"] = _class_numbers(label, classes.tolist(), problem)
    return columns


def _columns_of_pair(label: str, episode: Any) -> GivenColumns:
    try:
        times, classes = episode
    except (TypeError, ValueError):
        raise InputError(
            f"{label} is {shown(episode)}; give a pair (times, classes), or a dict or "
            f"DataFrame with the columns {', '.join(_NAMES)}."
        ) from None
    return {"time": times, "class": classes}


def _class_numbers(label: str, names: list[str], problem: Problem) -> list[int]:
    """Return the number of the class that has each name."""
    numbers = {name: j for j, name in enumerate(problem.class_names)}
    unknown_names = set(names) - numbers.keys()
    if unknown_names:
        raise InputError(f"{label}: {unknown_name_error('class', min(unknown_names), numbers)}")
    return [numbers[name] for name in names]


def times_or_never(name: str, values: Any) -> Floats:
    """Return a column as floats, in which None and pandas' missing values become NaN.

    Booleans and dates are refused, although NumPy would turn them into numbers.
    """
    try:
        is_series = hasattr(values, "to_numpy")
        if is_series and values.dtype.kind not in "bmM":  # boolean, time span or date
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        is_numeric = np.asarray(values).dtype.kind in "iufO"  # integer, float or object
        if not is_numeric or np.ndim(values) != 1:
            raise TypeError
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {shown(values)}; give one time per request, or NaN for never."
        ) from None


def differs_from(column: object, default: Floats) -> bool:
    """Say whether a column was given, and differs from the values that hold without it."""
    if column is None:
        return False
    try:
        values = times_or_never("", column)
    except InputError:
        return True
    return not np.array_equal(values, default, equal_nan=True)
