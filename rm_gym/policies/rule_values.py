"""Converting the options and the data of a user's rule into values that compiled code can take.

Compiled code takes numbers, arrays of numbers and tuples of those, but no lists or dicts. So a list
of numbers becomes a read-only array, and a dict becomes a named tuple. The rule gets the same
values when it runs in Python, so that it means the same in both forms.
"""

import keyword
from collections import namedtuple
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rm_gym.compiling.facades import ByName
from rm_gym.support.arrays import frozen
from rm_gym.support.errors import InputError, shown

OptionValue: TypeAlias = float | NDArray[Any]  # A bool or an int keeps its type.
RuleData: TypeAlias = "OptionValue | tuple[RuleData, ...]"

_NUMERIC_KINDS = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats


def as_numbers(label: str, value: object) -> OptionValue:
    """Return the value as a Python number or a read-only array. An error begins with `label`."""
    try:
        array = np.array(value, order="C")
    except ValueError:  # The value is ragged, as [[1], [1, 2]] is.
        array = None
    if array is None or array.dtype.kind not in _NUMERIC_KINDS:
        raise InputError(f"{label} is {shown(value)}; use a number, or an array of numbers.")
    if array.ndim == 0:
        number: float = array.item()
        return number
    return frozen(array)


def as_data(prepared: object) -> RuleData:
    """Convert what a rule's `prepare` returned into what the rule sees as `now.data`."""
    if hasattr(prepared, "_asdict"):  # It is a named tuple.
        prepared = prepared._asdict()
    if isinstance(prepared, Mapping):
        for key in prepared:
            if not str(key).isidentifier() or keyword.iskeyword(key) or key.startswith("_"):
                raise InputError(f"prepare returned the key {shown(key)}; use plain names.")
        data_class = _named_tuple_class(tuple(prepared))
        return data_class(*map(as_data, prepared.values()))
    # The arrays in a list may differ in shape, so they are kept apart, as those in a tuple are.
    if isinstance(prepared, tuple) or (
        isinstance(prepared, list) and any(isinstance(part, np.ndarray) for part in prepared)
    ):
        return tuple(map(as_data, prepared))
    return as_numbers("What prepare returned", prepared)


@cache
def _named_tuple_class(fields: tuple[str, ...]) -> Callable[..., RuleData]:
    """Return a class whose fields can be read as `data.prices` or as `data["prices"]`.

    The same fields give the same class, since each new class would compile the rule again.
    """
    # A class from outside the package keeps its kernels out of the cache on disk.
    return type("Data", (ByName, namedtuple("Data", fields)), {"__module__": "rm_gym_user"})


def parse_settings(settings: list[str]) -> dict[str, float | list[float]]:
    """Read options as the command line writes them: `share=0.4`, or `levels=4:2:0` for an array."""
    values: dict[str, float | list[float]] = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        try:
            numbers = [parse_number(part.lower()) for part in text.split(":")]
        except ValueError:
            numbers = []
        if not numbers or name in values:
            raise InputError(f"Cannot use {shown(setting)}; write {name}=NUMBER, once.")
        values[name] = numbers if ":" in text else numbers[0]
    return values


def parse_number(text: str) -> float:
    """Return a bool, an int or a float, whichever the text spells."""
    if text in ("true", "false"):
        return text == "true"
    if text.lstrip("+-").isdecimal():
        return int(text)
    return float(text)


def format_setting(name: str, value: OptionValue) -> str:
    """Write an option as the command line does: `share=0.4`, or `levels=4:2:0`."""
    numbers = [f"{number:.12g}" for number in np.ravel(value).tolist()]
    return f"{name}={':'.join(numbers)}"
