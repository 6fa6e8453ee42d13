"""Cutting visits into days on the local clock."""

from typing import NamedTuple

import numpy as np

from rm_gym.backtesting.exports.moments import DAY, HOUR, Moments
from rm_gym.backtesting.exports.visits import Visits
from rm_gym.files.dates import Day
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Ints, Records, runs_from
from rm_gym.support.errors import InputError

_PIECE = np.dtype(
    [("time", float), ("duration", float), ("price", float), ("class", np.uint32), ("visit", int)]
)
_MOST_CLASSES = 2000


class Days(NamedTuple):
    """Episodes in which a visit begins or goes on."""

    dates: Ints  # [episode] its first day
    pieces: list[Records]  # [episode] of the visits, in order of time
    # Classes are numbered as they first appear.
    usage: Floats
    class_names: list[str]


def instants(moments: Moments) -> Floats:
    return moments.local - np.nan_to_num(moments.offsets)


def cut_days(visits: Visits, window: int, since: Day | None) -> Days:
    begins = instants(visits.starts)
    ends, (dates, edges) = begins + visits.lengths, _midnights(visits.starts, window, since)
    first = np.searchsorted(edges, begins, side="right") - 1
    last = np.minimum(np.searchsorted(edges, ends) - 1, first.max())
    limits.LOG_ROWS.check(float((last - first + 1).sum()), "Cut into days, the table")
    episode, visit = runs_from(first, np.maximum(last - first, 0) + 1)
    opens, closes = edges[episode], edges[episode + 1]
    start, end = np.maximum(begins[visit], opens), np.minimum(ends[visit], closes)
    classes, usage, names = _classes(visits)
    pieces = np.zeros(len(visit), _PIECE)
    pieces["time"], pieces["duration"] = np.array([start - opens, end - start]) / (closes - opens)
    pieces["price"] = visits.prices[visit] * ((end - start) / visits.lengths[visit])
    pieces["class"], pieces["visit"] = classes[visit], visit
    order = np.argsort(episode, kind="stable")
    numbers, firsts = np.unique(episode[order], return_index=True)
    return Days(dates[numbers], np.split(pieces[order], firsts[1:]), usage, names)


def _midnights(starts: Moments, window: int, since: Day | None) -> tuple[Ints, Floats]:
    """Each edge's day and instant.

    Clocks change soon after midnight, so a midnight has the offset of the day before it. A row
    that was written in another zone tells nothing of the local clock.
    """
    offsets = np.nan_to_num(starts.offsets)
    values, counts = np.unique(offsets, return_counts=True)
    is_local = np.abs(offsets - values[counts.argmax()]) <= HOUR
    local = np.where(is_local, starts.local, instants(starts) + values[counts.argmax()])
    first, last = int(local.min() // DAY), int(local.max() // DAY)
    first -= (first - (since or first)) % window
    dates = np.arange(first, last + window + 1, window)
    clocks = np.maximum.accumulate(local[is_local])
    before = np.maximum(np.searchsorted(clocks, dates * DAY) - 1, 0)
    nearest = np.minimum(before + (clocks[before] < (dates - 1) * DAY), len(clocks) - 1)
    edges = dates * DAY - offsets[is_local][nearest]
    edges[0] = min(edges[0], instants(starts)[0])
    return dates, edges


def _classes(visits: Visits) -> tuple[Ints, Floats, list[str]]:
    labels = visits.labels
    codes = labels.codes if labels else np.zeros(len(visits.prices))
    rows = np.column_stack([codes, *visits.uses.values()])
    _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    if len(firsts) > _MOST_CLASSES:
        raise InputError(
            f"The visits differ in {len(firsts):,} ways by their use and group; the limit is "
            f"{_MOST_CLASSES:,}. Round the uses, or drop --by."
        )
    kept, names = rows[np.sort(firsts)], []
    for code, *amounts in kept.tolist():
        uses = [f"{one:.12g} {name}" for name, one in zip(visits.uses, amounts, strict=True) if one]
        parts = [labels.distinct[int(code)]] if labels else []
        names.append(", ".join([*parts, "visit" if uses == ["1 places"] else " + ".join(uses)]))
    return firsts.argsort().argsort()[kinds.ravel()], kept[:, 1:].T.astype(float), names


def peak_use(visits: Visits) -> Floats:
    """By resource. One who leaves makes room for one who comes at that moment."""
    begins, uses = instants(visits.starts), np.array(list(visits.uses.values()))
    order = np.argsort(np.append(begins + visits.lengths, begins), kind="stable")
    peaks: Floats = np.hstack([-uses, uses])[:, order].cumsum(axis=1).max(axis=1).round(6)
    return peaks
