"""Topaloglu's hub-and-spoke instance files."""

import math
import re
from pathlib import Path

import numpy as np

from rm_gym.model.checks import check_size
from rm_gym.model.demand import Periods
from rm_gym.model.problem import Problem
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown

_HUB = 0
_Key = tuple[float, ...]


def is_topaloglu(text: str) -> bool:
    """Such a file opens with the number of periods, alone on its line."""
    first = re.search(r"^[ \t]*[^#\s].*", text, re.MULTILINE)
    return first is not None and first[0].strip().isdecimal()


class _Lines:
    def __init__(self, text: str, path: Path) -> None:
        numbered = enumerate(map(str.strip, text.split("\n")), 1)
        self._lines = ((n, line) for n, line in numbered if line and not line.startswith("#"))
        self._path, self._number = path, 0

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self._number}: {cause}.")

    def numbers(self, meaning: str, count: int) -> list[float]:
        self._number, line = next(self._lines, (self._number + 1, ""))
        if not line:
            raise self.error(f"the file ends before {meaning}; check that it is complete")
        words = line.replace("[", " ").replace("]", " ").split()
        if len(words) != count:
            raise self.error(f"{shown(line)} has {len(words)} numbers; give {count}: {meaning}")
        return [self._number_in(word) for word in words]

    def count(self, things: str) -> int:
        (count,) = self.numbers(f"the number of {things}", 1)
        if count < 1 or not count.is_integer():
            raise self.error(f"the number of {things} is {count:g}; use a whole number above 0")
        return int(count)

    def expect_end(self) -> None:
        self._number, line = next(self._lines, (0, ""))
        if line:
            raise self.error("there are more periods than the first line states; correct that")

    def _number_in(self, word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not 0 <= value <= limits.LARGEST_VALUE:
            raise self.error(f"{shown(word)} is no finite, non-negative number; correct it")
        return value


def read_topaloglu(text: str, path: Path) -> Problem:
    lines = _Lines(text, path)
    periods = lines.count("periods")
    legs: dict[_Key, float] = {}
    limits.RESOURCES.check(leg_count := lines.count("legs"), path)
    for _ in range(leg_count):
        _add(legs, lines.numbers("from, to and capacity", 3), lines)
    check_size(leg_count, product_count := lines.count("products"))
    limits.DEMAND_CELLS.check(periods * product_count, path)
    fares: dict[_Key, float] = {}
    usage = np.zeros((leg_count, product_count))
    rows = {leg: row for row, leg in enumerate(legs)}
    for j in range(product_count):
        start, end, _ = _add(fares, lines.numbers("from, to, fare class and fare", 4), lines)
        for leg in [(start, end)] if _HUB in (start, end) else [(start, _HUB), (_HUB, end)]:
            if leg not in rows:
                raise lines.error(f"this trip needs the leg {_name(leg)}; add it to the legs")
            usage[rows[leg], j] = 1.0
    columns = {product: j for j, product in enumerate(fares)}
    probabilities = [_period(lines, period, columns) for period in range(periods)]
    lines.expect_end()
    return Problem(
        prices=list(fares.values()),
        rates=None,
        capacities=list(legs.values()),
        usage=usage,
        demand=Periods(probabilities),
        class_names=list(map(_name, fares)),
        resource_names=list(map(_name, legs)),
        name=path.stem,
    )


def _add(table: dict[_Key, float], numbers: list[float], lines: _Lines) -> _Key:
    key = tuple(numbers[:-1])
    if key in table:
        raise lines.error(f"{_name(key)} is listed twice; remove one")
    table[key] = numbers[-1]
    return key


def _period(lines: _Lines, period: int, columns: dict[_Key, int]) -> list[float]:
    meaning = f"period {period} and each product with its probability"
    index, *numbers = lines.numbers(meaning, 1 + 4 * len(columns))
    if index != period:
        raise lines.error(f"period {index:g} stands where {period} should; put them in order")
    given = {tuple(numbers[at : at + 3]): numbers[at + 3] for at in range(0, len(numbers), 4)}
    for product in columns.keys() - given.keys():
        raise lines.error(f"product {_name(product)} has no probability; add it")
    return [given[product] for product in columns]


def _name(key: _Key) -> str:
    return f"{key[0]:g}-{key[1]:g}" + (f" fare {key[2]:g}" if len(key) > 2 else "")
