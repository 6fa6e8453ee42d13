"""The capacity that the user chose, beside the peak use that the table shows.

A table does not say how many rooms or seats there were. It only shows each resource's peak: the
most that was in use at once. The user gives each capacity as a number, or as a share of that peak.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.options import OTHER_RESOURCES
from rm_gym.files.cells import folded, text_of
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, positive_number, shown, unknown_name_error

Capacity = float | str | Mapping[str, float | str]
_ROUNDING_ERROR = 1e-9  # Without this allowance, 29% of 100 would be rounded down to 28.


class GivenCapacity(NamedTuple):
    """One capacity as the user gave it."""

    size: float
    is_share: bool  # Whether `size` is a share of the peak, as opposed to a number of units.

    def in_units(self, peak: float) -> float:
        """Return the capacity of a resource that has this peak.

        A share of a whole number is rounded down, but not to 0: 80% of 12 rooms is 9.
        """
        if not self.is_share:
            return self.size
        if peak % 1 == 0:
            return max(math.floor(self.size * peak + _ROUNDING_ERROR), 1)
        return self.size * peak


def parse_capacity(capacity: Capacity) -> dict[str, GivenCapacity]:
    """Check the argument `capacity`, and return its values by the name of their resource."""
    if not hasattr(capacity, "items"):
        return {OTHER_RESOURCES: _parse_value("capacity", capacity)}
    return {
        text_of(name): _parse_value(f"The capacity of {shown(name)}", value)
        for name, value in capacity.items()
    }


def _parse_value(subject: str, value: object) -> GivenCapacity:
    """Parse a value such as 120, "120" or "80%". An error message begins with the `subject`."""
    if not isinstance(value, str):
        return GivenCapacity(positive_number(subject, value), is_share=False)
    text = value.strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise InputError(f"{subject} is {shown(value)}; use a number, as in 120 or 80%.") from None
    number = positive_number(subject, number)
    if text.endswith("%"):
        return GivenCapacity(number / 100, is_share=True)
    return GivenCapacity(number, is_share=False)


def resource_capacities(
    aliases: Sequence[Sequence[str]], peaks: Floats, given: Mapping[str, GivenCapacity], kind: str
) -> Floats:
    """Return the capacity of each resource.

    Args:
        aliases: For each resource, the names by which the user can mean it, such as "Suite Mon",
            "Suite" and "Mon". The first that is in `given` counts.
        peaks: The peak use of each resource.
        given: The user's capacities, by name.
        kind: What error messages call a resource, such as "leg".
    """
    given_by_spelling = {folded(name): capacity for name, capacity in given.items()}
    capacities = []
    for names, peak in zip(aliases, peaks.tolist(), strict=True):
        spellings = map(folded, [*names, OTHER_RESOURCES])
        matches = [spelling for spelling in spellings if spelling in given_by_spelling]
        if not matches:
            # A second name is that of the inventory, for which one capacity is enough.
            name = names[1] if len(names) > 1 else names[0]
            raise InputError(
                f"The {kind} {shown(name)} has no capacity. Add --capacity "
                f"{shown(f'{name}=100')}, or one number for all."
            )
        capacities.append(given_by_spelling[matches[0]].in_units(peak))

    all_names = dict.fromkeys(name for names in aliases for name in names)
    allowed_spellings = {*map(folded, all_names), OTHER_RESOURCES}
    for name in given:
        if folded(name) not in allowed_spellings:
            raise InputError(f"capacity: {unknown_name_error(kind, name, all_names)}")
    return np.array(capacities, np.float64)


def capacity_phrase(capacities: Floats, peaks: Floats, units_name: str, nights: int = 1) -> str:
    """Return the start of a backtest's headline, such as "With 120 of the 225 rooms that ...".

    A room is a unit of each of an episode's `nights`, and is counted only once.
    """
    capacity = f"{capacities.sum() / nights:,.6g}"
    peak = f"{peaks.sum() / nights:,.6g}"
    if np.array_equal(capacities, peaks):
        return f"With all {peak} {units_name} that the table shows in use"
    if capacities.sum() < peaks.sum():
        return f"With {capacity} of the {peak} {units_name} that the table shows in use"
    return f"With {capacity} {units_name}, where the table shows {peak} in use"


def unlike_capacities_phrase(capacities: Floats, peaks: Floats, names: Sequence[str]) -> str:
    """Return a `capacity_phrase` for resources that cannot be added up, such as GPUs and memory."""
    parts = [
        f"{capacity:,.10g} {name} (the table's peak is {peak:,.10g})"
        for name, capacity, peak in zip(names, capacities, peaks, strict=True)
    ]
    return f"With {', '.join(parts[:-1])} and {parts[-1]}"


def capacity_cautions(capacities: Floats, peaks: Floats, phrase: str) -> list[str]:
    """Return a caution, which quotes the `capacity_phrase`, unless every capacity is its peak."""
    if np.array_equal(capacities, peaks):
        return []
    return [
        Caution(
            f"The capacity is not the table's peak. {phrase}, the gains are those of another "
            "seller than the real one; try --capacity 100%."
        )
    ]
