"""Request logs: a row per request, with its time, its class and optionally its episode."""

import difflib
import warnings
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from rm_gym.files.archives import read_unpacked
from rm_gym.files.cells import Unreadable, folded, is_missing, text_of
from rm_gym.files.headings import match_headings
from rm_gym.files.labels import episode_ranks
from rm_gym.files.numbers import NumberReader, readings
from rm_gym.files.tables import Table, find_table
from rm_gym.model.problem import Problem, has_own_prices
from rm_gym.model.recorded import INSTANT_FAULT, Episode, cancellation_fault, new_episode
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, InputWarning, shown, unknown
from rm_gym.support.files import PathLike
from rm_gym.support.sheets import write_csv

_HEADINGS = {
    "episode": ("episode", "episode id", "episode number"),
    "time": ("time", "request time", "arrival time"),
    "class": ("class", "class name", "fare class", "booking class", "product"),
}
_PRICE = {"price": ("price", "fare")}
_DURATION = {"duration": ("duration", "holding time", "service time")}
_CANCELLED = {"cancelled": ("cancelled", "canceled", "cancelled at", "cancellation time")}


def read_log(
    path: PathLike, problem: Problem, encoding: str | None, decimal: str | None
) -> list[Episode]:
    path = Path(path)
    content = read_unpacked(path, limits.DATA_BYTES)
    limits.LOG_ROWS.check(content.count(b"\n"), path)
    headings = _HEADINGS | (_PRICE if has_own_prices(problem) or problem.holding else {})
    headings |= _DURATION if problem.holding else {}
    headings |= _CANCELLED if problem.cancellations else {}
    table = find_table(
        content, path, encoding, headings, ("time", "class", *headings.keys() & _DURATION)
    )
    marks: dict[str, tuple[int, list[tuple[int, Any]]]]
    marks = {
        key: (table.columns[key], [])
        for key in (*_PRICE, *_CANCELLED, *_DURATION)
        if key in table.columns
    }
    _check_layout(table)
    time_column, class_column = table.columns["time"], table.columns["class"]
    episode_column = table.columns.get("episode")
    class_names = _ClassNames(problem, table)
    # Each distinct spelling is looked at once, which keeps a million rows to a second or two.
    class_of: dict[Any, int] = {}
    episode_of: dict[Any, int] = {}
    labels: list[str] = []
    times, classes, episodes = array("d"), array("q"), array("q")
    for row, cells in table.rows():
        times.append(_time(table, row, time_column, cells[time_column]))
        if (name := cells[class_column]) not in class_of:
            class_of[name] = class_names.find(row, class_column, name)
        classes.append(class_of[name])
        for column, written in marks.values():
            written.append((row, cells[column]))
        if episode_column is not None:
            if (label := cells[episode_column]) not in episode_of:
                episode_of[label] = len(labels)
                labels.append(table.name(row, episode_column, label))
            episodes.append(episode_of[label])
    if not times:
        raise InputError(f"{table.place} has no requests; add a row for each.")
    _name_unused_columns(table)
    ranks = np.zeros(len(times), np.int64)
    if labels:
        ranks = episode_ranks(labels, table.place)[np.asarray(episodes)]
    lengths = np.bincount(ranks)
    order, cuts = np.lexsort((np.asarray(times), ranks)), np.cumsum(lengths)[:-1]
    prices = _amounts(table, *marks["price"], decimal) if "price" in marks else None
    cancelled = _cancellations(table, *marks["cancelled"], times) if "cancelled" in marks else None
    durations = _amounts(table, *marks["duration"], decimal) if "duration" in marks else None
    if durations is not None and prices is not None:
        column, written = marks["duration"]
        for at in np.flatnonzero((durations == 0) & (prices > 0)):
            raise table.error(
                written[at][0], column, written[at][1], f"is no time, {INSTANT_FAULT}"
            )
    columns = (np.asarray(times), np.asarray(classes, np.uint32), prices, cancelled, durations)
    parts: Any = (
        [None] * len(lengths) if one is None else np.split(one[order], cuts) for one in columns
    )
    return [new_episode(problem, *episode) for episode in zip(*parts, strict=True)]


def write_log(path: PathLike, problem: Problem, episodes: Mapping[str, Episode]) -> None:
    """Write labelled episodes as a CSV file that `read_log` reads back equal."""
    headers = ["episode", "time", "class", "price", "duration" if problem.holding else "cancelled"]
    columns = (
        (
            label,
            *episode,
            episode.prices,
            episode.durations if problem.holding else episode.cancelled,
        )
        for label, episode in episodes.items()
    )
    rows = (
        (label, time, problem.class_names[j], price, cancelled)
        for label, *arrays in columns
        for time, j, price, cancelled in zip(
            *(one.tolist() for one in cast(Any, arrays)), strict=True
        )
    )
    write_csv(path, headers, rows)


def _amounts(
    table: Table, column: int, written: list[tuple[int, Any]], decimal: str | None
) -> Floats:
    return NumberReader(table, {cell for _, cell in written}, decimal).read_column(column, written)


def _cancellations(
    table: Table, column: int, written: list[tuple[int, Any]], times: Sequence[float]
) -> Floats:
    cancelled = np.full(len(written), np.nan)
    for at, (row, cell) in enumerate(written):
        if cell != "" and (not is_missing(cell) or isinstance(cell, Unreadable)):
            cancelled[at] = _time(table, row, column, cell)
            if cancelled[at] < times[at]:
                raise table.error(
                    row, column, cell, f"{cancellation_fault(times[at])}, or nothing for never"
                )
    return cancelled


def _check_layout(table: Table) -> None:
    time, name = table.columns["time"], table.columns["class"]
    for row, cells in table.above:
        cells = table.padded(cells)
        if text_of(cells[name]) and any(
            0 <= t <= 1 for t in readings(str(cells[time]))[0].values()
        ):
            raise table.error(row, time, cells[time], "is above the header; move the row below it")
    for column, header in enumerate(table.headers):
        if "episode" not in table.columns and difflib.get_close_matches(
            folded(header), ["episode"], cutoff=0.7
        ):
            raise table.error(table.header_row, column, header, 'is unknown; write "episode"')


def _name_unused_columns(table: Table) -> None:
    used = table.columns.values()
    if unused := [name for column, name in enumerate(table.headers) if name and column not in used]:
        message = f"{table.place}: these columns were left out: {', '.join(map(shown, unused))}."
        if match_headings(unused, _PRICE | _CANCELLED | _DURATION):
            message += " They count where the problem has price_cv, cancellations or holding."
        if "episode" not in table.columns:
            message += ' It has no "episode" column, so it was read as one episode.'
        warnings.warn(message, InputWarning, stacklevel=4)


def _time(table: Table, row: int, column: int, cell: Any) -> float:
    # Within [0, 1] a comma or a point can only be the decimal mark.
    try:
        time = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except (TypeError, ValueError):
        time = min(readings(str(cell))[0].values(), default=np.nan)
    if not 0 <= time <= 1 or isinstance(cell, bool):
        cause = (
            "is not a time from 0 to 1, when sales open and close. Write elapsed time / horizon "
            "or, for days before departure, which count down, 1 - days / horizon"
        )
        raise table.error(row, column, cell, cause if text_of(cell) else "is empty; fill it in")
    return time


class _ClassNames:
    """Matches a cell to a class exactly or else, if only one class fits, ignoring case."""

    def __init__(self, problem: Problem, table: Table) -> None:
        self._table, self._names = table, problem.class_names
        self._exact = {name: j for j, name in enumerate(self._names)}
        self._loose = []
        for simplify in (text_of, folded):
            counts = Counter(map(simplify, self._names))
            numbered = enumerate(map(simplify, self._names))
            self._loose.append((simplify, {name: j for j, name in numbered if counts[name] == 1}))

    def find(self, row: int, column: int, cell: object) -> int:
        if isinstance(cell, str) and cell in self._exact:
            return self._exact[cell]
        name = self._table.name(row, column, cell)
        for simplify, classes in self._loose:
            if simplify(name) in classes:
                return classes[simplify(name)]
        reason = unknown("class", name, self._names)
        raise InputError(f"{self._table.place}, row {row}, column 'class': {reason}")
