"""Reading Topaloglu's instances of an airline with one hub and several spokes.

Blank lines and lines that begin with # are skipped. A file then has four sections:

1. The number of periods.
2. The number of legs, and a line `from to capacity` for each. Node 0 is the hub.
3. The number of products, and a line `from to fare_class fare` for each. A product is what this
   package calls a class. A trip between two spokes takes the legs to and from the hub.
4. A line for each period: its index from 0 and then, for each product, `[ from to fare_class ]` and
   the probability that the period brings a request for that product.
"""

import math
import re
from pathlib import Path

import numpy as np

from rm_gym.model.checks import check_size
from rm_gym.model.demand import Periods
from rm_gym.model.problem import Problem
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, shown

# A leg's key is (from, to), and a product's key is (from, to, fare class).
_Key = tuple[float, ...]

_HUB = 0
_NUMBERS_PER_PRODUCT = 4  # A period lists each product's key and its probability.
_LINE_WITH_CONTENT = re.compile(r"^[ \t]*[^#\s].*", re.MULTILINE)


def is_topaloglu(text: str) -> bool:
    """Say whether the text opens as an instance does, with a whole number alone on its line."""
    first_line = _LINE_WITH_CONTENT.search(text)
    return first_line is not None and first_line[0].strip().isdecimal()


class _InstanceLines:
    """A reader of an instance's lines in turn, whose errors name the line that was read last."""

    def __init__(self, text: str, path: Path) -> None:
        numbered = enumerate(map(str.strip, text.split("\n")), start=1)
        self._lines = (
            (number, line) for number, line in numbered if line and not line.startswith("#")
        )
        self._path = path
        self._line_number = 0

    def error(self, cause: str) -> InputError:
        """Return the error about the line that was read last."""
        return InputError(f"{self._path}, line {self._line_number}: {cause}.")

    def read_numbers(self, meaning: str, count: int) -> list[float]:
        """Read a line of `count` numbers. `meaning` tells the user what the line should hold."""
        self._line_number, line = next(self._lines, (self._line_number + 1, ""))
        if not line:
            raise self.error(f"the file ends before {meaning}; check that it is complete")
        words = line.replace("[", " ").replace("]", " ").split()
        if len(words) != count:
            raise self.error(f"{shown(line)} has {len(words)} numbers; give {count}: {meaning}")
        return [self._parse_number(word) for word in words]

    def read_count(self, things: str) -> int:
        """Read a line that holds the number of some things, such as "legs"."""
        (count,) = self.read_numbers(f"the number of {things}", 1)
        if count < 1 or not count.is_integer():
            raise self.error(f"the number of {things} is {count:g}; use a whole number above 0")
        return int(count)

    def expect_end(self) -> None:
        """Refuse a file that has more lines."""
        self._line_number, line = next(self._lines, (0, ""))
        if line:
            raise self.error("there are more periods than the first line states; correct that")

    def _parse_number(self, word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not 0 <= value <= limits.LARGEST_VALUE:
            raise self.error(f"{shown(word)} is no finite, non-negative number; correct it")
        return value


def read_topaloglu(text: str, path: Path) -> Problem:
    """Return the problem in an instance's text. Its demand is `Periods`."""
    lines = _InstanceLines(text, path)
    period_count = lines.read_count("periods")

    leg_count = lines.read_count("legs")
    limits.RESOURCES.check(leg_count, path)
    capacities = _read_legs(lines, leg_count)

    product_count = lines.read_count("products")
    check_size(leg_count, product_count)
    limits.DEMAND_CELLS.check(period_count * product_count, path)
    fares, usage = _read_products(lines, product_count, list(capacities))

    probabilities = [_read_period(lines, period, fares) for period in range(period_count)]
    lines.expect_end()
    return Problem(
        prices=list(fares.values()),
        rates=None,
        capacities=list(capacities.values()),
        usage=usage,
        demand=Periods(probabilities),
        class_names=[_name(product) for product in fares],
        resource_names=[_name(leg) for leg in capacities],
        name=path.stem,
    )


def _read_legs(lines: _InstanceLines, count: int) -> dict[_Key, float]:
    """Return the capacity of each leg."""
    capacities: dict[_Key, float] = {}
    for _ in range(count):
        origin, destination, capacity = lines.read_numbers("from, to and capacity", 3)
        leg = (origin, destination)
        if leg in capacities:
            raise _repeated_error(lines, leg)
        capacities[leg] = capacity
    return capacities


def _read_products(
    lines: _InstanceLines, count: int, legs: list[_Key]
) -> tuple[dict[_Key, float], Floats]:
    """Return the fare of each product, and the usage as [leg, product]."""
    fares: dict[_Key, float] = {}
    usage = np.zeros((len(legs), count))
    leg_indices = {leg: index for index, leg in enumerate(legs)}
    for j in range(count):
        origin, destination, fare_class, fare = lines.read_numbers(
            "from, to, fare class and fare", 4
        )
        product = (origin, destination, fare_class)
        if product in fares:
            raise _repeated_error(lines, product)
        fares[product] = fare
        for leg in _legs_of_trip(origin, destination):
            if leg not in leg_indices:
                raise lines.error(f"this trip needs the leg {_name(leg)}; add it to the legs")
            usage[leg_indices[leg], j] = 1.0
    return fares, usage


def _legs_of_trip(origin: float, destination: float) -> list[_Key]:
    if _HUB in (origin, destination):
        return [(origin, destination)]
    return [(origin, _HUB), (_HUB, destination)]


def _read_period(lines: _InstanceLines, period: int, fares: dict[_Key, float]) -> list[float]:
    """Return one period's probability of each product, in the order of the `fares`."""
    meaning = f"period {period} and each product with its probability"
    index, *numbers = lines.read_numbers(meaning, 1 + _NUMBERS_PER_PRODUCT * len(fares))
    if index != period:
        raise lines.error(f"period {index:g} stands where {period} should; put them in order")
    probabilities: dict[_Key, float] = {}
    for start in range(0, len(numbers), _NUMBERS_PER_PRODUCT):
        *key, probability = numbers[start : start + _NUMBERS_PER_PRODUCT]
        probabilities[tuple(key)] = probability
    missing = fares.keys() - probabilities.keys()
    if missing:
        raise lines.error(f"product {_name(missing.pop())} has no probability; add it")
    return [probabilities[product] for product in fares]


def _repeated_error(lines: _InstanceLines, key: _Key) -> InputError:
    return lines.error(f"{_name(key)} is listed twice; remove one")


def _name(key: _Key) -> str:
    """Return the name of a leg, such as "1-0", or of a product, such as "1-2 fare 0"."""
    trip = f"{key[0]:g}-{key[1]:g}"
    return f"{trip} fare {key[2]:g}" if len(key) > 2 else trip
