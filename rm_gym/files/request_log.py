"""Request logs: a row per request, with its time, its class and optionally its episode."""

import difflib
import warnings
from array import array
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from rm_gym.files.cells import folded, text_of
from rm_gym.files.labels import episode_ranks
from rm_gym.files.numbers import readings
from rm_gym.files.tables import Table, find_table
from rm_gym.model.episodes import Requests
from rm_gym.model.problem import Problem
from rm_gym.support import limits
from rm_gym.support.errors import InputError, InputWarning, shown, unknown
from rm_gym.support.files import PathLike, read_bytes

_HEADINGS = {
    "episode": ("episode", "episode id", "episode number"),
    "time": ("time", "request time", "arrival time"),
    "class": ("class", "class name", "fare class", "booking class", "product"),
}


def read_log(path: PathLike, problem: Problem, encoding: str | None) -> list[Requests]:
    path = Path(path)
    content = read_bytes(path, limits.DATA_BYTES)
    limits.LOG_ROWS.check(content.count(b"\n"), path)
    table = find_table(content, path, encoding, _HEADINGS, ("time", "class"))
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
    return list(
        map(
            Requests,
            np.split(np.asarray(times)[order], cuts),
            np.split(np.asarray(classes, np.uint32)[order], cuts),
        )
    )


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
