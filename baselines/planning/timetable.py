"""Set times at which a rule re-solves."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import whole_number


class Timetable(NamedTuple):
    """Times to re-solve. Each takes effect at the first request at or after it."""

    times: Floats
    stage: Ints  # [1] how many have passed


def timetable(times: Floats) -> Timetable:
    return Timetable(frozen(np.array(times, dtype=np.float64)), np.zeros(1, np.int64))


def evenly_spaced(resolves: int) -> Timetable:
    resolves = whole_number("resolves", resolves, most=100_000)
    return timetable(np.arange(1, resolves + 1) / (resolves + 1))


@inline
def is_due(table: Timetable, time: float) -> bool:
    """Move on to `time`, and say whether that passed a time to re-solve."""
    due = False
    while table.stage[0] < len(table.times) and table.times[table.stage[0]] <= time:
        table.stage[0] += 1
        due = True
    return due
