"""The capacity that the user chose, beside the peak use that the table shows."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rm_gym.files.cells import folded, text_of
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import Caution, InputError, positive_number, shown, unknown

Capacity = float | str | Mapping[str, float | str]
OTHER_RESOURCES = "*"  # As a key of `capacity`.


class Amount(NamedTuple):
    size: float
    is_share: bool  # of the peak

    def of(self, peak: float) -> float:
        if not self.is_share:
            return self.size
        return max(math.floor(self.size * peak + 1e-9), 1) if peak % 1 == 0 else self.size * peak


def checked_capacity(capacity: Capacity) -> dict[str, Amount]:
    if not hasattr(capacity, "items"):
        return {OTHER_RESOURCES: _amount("capacity", capacity)}
    return {
        text_of(name): _amount(f"The capacity of {shown(name)}", units)
        for name, units in capacity.items()
    }


def _amount(name: str, value: object) -> Amount:
    if not isinstance(value, str):
        return Amount(positive_number(name, value), False)
    is_share = value.strip().endswith("%")
    try:
        size = float(value.strip().removesuffix("%"))
    except ValueError:
        raise InputError(f"{name} is {shown(value)}; use a number, as in 120 or 80%.") from None
    return Amount(positive_number(name, size) / (100 if is_share else 1), is_share)


def capacities_of(
    aliases: Sequence[Sequence[str]], peaks: Floats, given: Mapping[str, Amount], kind: str
) -> Floats:
    """Each resource has some names, of which the first that was given counts."""
    amounts = {folded(name): amount for name, amount in given.items()}
    known = dict.fromkeys(name for names in aliases for name in names)
    chosen = []
    for names, peak in zip(aliases, peaks.tolist(), strict=True):
        found = [amounts[key] for key in map(folded, [*names, OTHER_RESOURCES]) if key in amounts]
        if not found:
            name = names[len(names) > 1]
            raise InputError(
                f"The {kind} {shown(name)} has no capacity. Add --capacity "
                f"{shown(f'{name}=100')}, or one number for all."
            )
        chosen.append(found[0].of(peak))
    for name in given:
        if folded(name) not in {*map(folded, known), OTHER_RESOURCES}:
            raise InputError(f"capacity: {unknown(kind, name, known)}")
    return np.array(chosen, np.float64)


def assumed(capacities: Floats, peaks: Floats, things: str, nights: int = 1) -> str:
    """The start of the headline. A room that serves several `nights` counts once."""
    capacity, peak = (f"{one.sum() / nights:,.6g}" for one in (capacities, peaks))
    if np.array_equal(capacities, peaks):
        return f"With all {peak} {things} that the table shows in use"
    if capacities.sum() < peaks.sum():
        return f"With {capacity} of the {peak} {things} that the table shows in use"
    return f"With {capacity} {things}, where the table shows {peak} in use"


def capacity_cautions(capacities: Floats, peaks: Floats, phrase: str) -> list[str]:
    if np.array_equal(capacities, peaks):
        return []
    return [
        Caution(
            f"The capacity is not the table's peak. {phrase}, the gains are those of another "
            "seller than the real one; try --capacity 100%."
        )
    ]
