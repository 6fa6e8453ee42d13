"""The timing of a visit, which is its start with its end or its duration.

Two columns can be a start and an end if the second is hardly ever before the first. A few rows may
contradict that, as in any real table.
"""

import itertools
from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.parsing import SECONDS_PER_DAY
from rm_gym.backtesting.exports.spellings import END_PHRASES, START_PHRASES, TIME_WORDS
from rm_gym.backtesting.exports.time_columns import TimeColumn
from rm_gym.support.arrays import Bools, Floats

_MAJORITY = 0.5
_NEARLY_ALL = 0.9
_MOSTLY_SAME_DAY = 0.75  # Between two times of day, the other rows are taken to cross midnight.
_LONGEST_USUAL_VISIT = 366 * SECONDS_PER_DAY


class Timing(NamedTuple):
    """A start with either an end or a duration."""

    start: TimeColumn
    end: TimeColumn | None = None
    duration: int | None = None  # The index of a column.
    is_headed: bool = True  # False if the values alone gave the start or the end its role.
    start_is_end: bool = False  # True if there is no start, and `start` is the column of the ends.

    @property
    def parts(self) -> set[int]:
        """The indices of the columns of the start and of the end."""
        return {*self.start.parts, *(self.end.parts if self.end else ())}

    @property
    def lengths(self) -> Floats:
        """The time from start to end in the sampled rows that have both. A duration gives none."""
        if self.end is None:
            return np.empty(0)
        lengths = self.end.seconds - self.start.seconds
        return lengths[np.isfinite(lengths)]


def ordered_pairs(
    starts: list[TimeColumn], ends: list[TimeColumn], is_headed: bool
) -> list[Timing]:
    """Return each pair of a start and an end whose values bear that out."""
    timings = [
        Timing(start, end, is_headed=is_headed)
        for start, end in itertools.product(starts, ends)
        if start.form == end.form and set(start.own_parts).isdisjoint(end.own_parts)
    ]
    return [timing for timing in timings if _is_in_order(timing)]


def _is_in_order(timing: Timing) -> bool:
    """Say whether the end follows the start, by a believable time, in nearly all rows."""
    start = timing.start
    lengths = timing.lengths
    if timing.end is None or not lengths.any():
        return False
    if not timing.is_headed and not (start.is_mostly_filled and timing.end.is_mostly_filled):
        return False
    if start.form == "numbers":
        return share(lengths >= 0) > _NEARLY_ALL
    usual_length = np.median(lengths)
    if start.parts[0] != timing.end.parts[0]:
        is_near_copy = usual_length == 0 and not timing.is_headed
        is_believable = bool(usual_length < _LONGEST_USUAL_VISIT) and not is_near_copy
        return is_believable and share(lengths >= 0) > _NEARLY_ALL
    # The rest is for two times of day that share a date.
    if timing.is_headed:
        return share(lengths >= 0) > _MAJORITY
    # A duration such as 0:05:00 looks like a time of day that is before nearly every other.
    is_like_duration = np.nanmedian(start.seconds % SECONDS_PER_DAY) < usual_length / 2
    is_to_the_left = start.parts[-1] < timing.end.parts[-1]
    return is_to_the_left and not is_like_duration and share(lengths >= 0) > _MOSTLY_SAME_DAY


def likeliest_first(timings: list[Timing]) -> list[Timing]:
    """Put first the pairs whose headings share their other words, and of those the longest.

    A place is taken for the whole of a connection, and not only while the car is charging.
    """
    event_words = {word for phrase in (*START_PHRASES, *END_PHRASES) for word in phrase.split()}

    def rank(timing: Timing) -> tuple[bool, float]:
        differing = set(timing.start.words).symmetric_difference(
            timing.end.words if timing.end else []
        )
        return not differing <= {*event_words, *TIME_WORDS}, -float(np.median(timing.lengths))

    return sorted(timings, key=rank)


def share(is_so: Bools) -> float:
    """Return the share of the rows in which something is so, which is 0 without any rows."""
    return float(is_so.mean()) if len(is_so) else 0.0
