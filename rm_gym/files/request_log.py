"""Reading and writing request logs, which have a row for each recorded request.

A request has a time from 0 to 1 and the name of a class. Without an `episode` column, the whole log
is one episode::

    episode,time,class
    1,0.013,AC saver
    1,0.250,AB flex

Three detail columns are read where the problem has a use for them: `price` with own prices or
holding, `cancelled` with cancellations, and `duration` with holding, which requires it.
"""

import difflib
import warnings
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rm_gym.files.cells import Unreadable, folded, is_missing, text_of
from rm_gym.files.formats import file_table_finder
from rm_gym.files.headings import match_headings
from rm_gym.files.labels import episode_ranks
from rm_gym.files.numbers import NumberReader, number_readings
from rm_gym.files.tables import Table
from rm_gym.model.problem import Problem, has_own_prices
from rm_gym.model.recorded import (
    ZERO_DURATION_ADVICE,
    Episode,
    bad_cancellation_advice,
    new_episode,
)
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, InputWarning, shown, unknown_name_error
from rm_gym.support.files import PathLike
from rm_gym.support.sheets import write_csv

_HEADINGS = {
    "episode": ("episode", "episode id", "episode number"),
    "time": ("time", "request time", "arrival time"),
    "class": ("class", "class name", "fare class", "booking class", "product"),
}
_DETAIL_HEADINGS = {
    "price": ("price", "fare"),
    "cancelled": ("cancelled", "canceled", "cancelled at", "cancellation time"),
    "duration": ("duration", "holding time", "service time"),
}
_MISSPELLING_SIMILARITY = 0.7  # This is on difflib's scale, from 0 to 1.

_NumberedCells = list[tuple[int, Any]]  # Each cell of a column comes after the number of its row.


class _LogRows(NamedTuple):
    """The requests of a log, in the file's order."""

    times: Sequence[float]  # [request]
    classes: Sequence[int]  # [request]
    labels: list[str]  # The distinct cells of the episode column; empty without that column.
    label_indices: Sequence[int]  # [request] Which of the `labels` each request has.
    # The cells of each detail column are still unread, since their decimal mark depends on all.
    details: dict[str, _NumberedCells]


def read_log(
    path: PathLike, problem: Problem, encoding: str | None, decimal: str | None
) -> list[Episode]:
    """Return a log's episodes in order of their labels, each with its requests in order of time."""
    table = _find_log_table(Path(path), problem, encoding)
    _refuse_requests_above_header(table)
    _refuse_misspelt_episode_heading(table)
    log = _read_rows(table, problem)
    _warn_of_unused_columns(table)
    if log.labels:
        episode_numbers = episode_ranks(log.labels, table.place)[np.asarray(log.label_indices)]
    else:
        episode_numbers = np.zeros(len(log.times), np.int64)

    prices = _read_amounts(table, log, "price", decimal)
    cancelled = _read_cancellation_times(table, log)
    durations = _read_amounts(table, log, "duration", decimal)
    if prices is not None and durations is not None:
        _refuse_paid_instants(table, log, prices, durations)

    times = np.asarray(log.times)
    classes = np.asarray(log.classes, np.uint32)
    return [
        new_episode(
            problem,
            times[requests],
            classes[requests],
            None if prices is None else prices[requests],
            None if cancelled is None else cancelled[requests],
            None if durations is None else durations[requests],
        )
        for requests in _requests_by_episode(times, episode_numbers)
    ]


def write_log(path: PathLike, problem: Problem, episodes: Mapping[str, Episode]) -> None:
    """Write labelled episodes as a CSV file that `read_log` reads back equal."""
    last_header = "duration" if problem.holding else "cancelled"
    headers = ["episode", "time", "class", "price", last_header]
    write_csv(path, headers, _rows_to_write(problem, episodes))


def _rows_to_write(
    problem: Problem, episodes: Mapping[str, Episode]
) -> Iterator[tuple[object, ...]]:
    for label, episode in episodes.items():
        last_column = episode.durations if problem.holding else episode.cancelled
        requests = zip(
            episode.times.tolist(),
            episode.classes.tolist(),
            episode.prices.tolist(),
            last_column.tolist(),
            strict=True,
        )
        for time, j, price, last_cell in requests:
            yield label, time, problem.class_names[j], price, last_cell


def _find_log_table(path: Path, problem: Problem, encoding: str | None) -> Table:
    """Find the log's header, and match only the detail columns that the problem has a use for."""
    find = file_table_finder(path, encoding)
    headings = dict(_HEADINGS)
    required = ["time", "class"]
    if has_own_prices(problem) or problem.holding:
        headings["price"] = _DETAIL_HEADINGS["price"]
    if problem.holding:
        headings["duration"] = _DETAIL_HEADINGS["duration"]
        required.append("duration")
    if problem.cancellations:
        headings["cancelled"] = _DETAIL_HEADINGS["cancelled"]
    return find(headings, required)


def _refuse_requests_above_header(table: Table) -> None:
    """Refuse a row above the header that has a class and a time, and so is no title."""
    time_column = table.columns["time"]
    class_column = table.columns["class"]
    for row, cells in table.above:
        cells = table.padded(cells)
        values = number_readings(str(cells[time_column])).by_mark.values()
        if text_of(cells[class_column]) and any(0 <= value <= 1 for value in values):
            cause = "is above the header; move the row below it"
            raise table.error(row, time_column, cells[time_column], cause)


def _refuse_misspelt_episode_heading(table: Table) -> None:
    """Refuse a heading such as "episod". Leaving its column out would merge all the episodes."""
    if "episode" in table.columns:
        return
    for column, header in enumerate(table.headers):
        if difflib.get_close_matches(folded(header), ["episode"], cutoff=_MISSPELLING_SIMILARITY):
            raise table.error(table.header_row, column, header, 'is unknown; write "episode"')


def _read_rows(table: Table, problem: Problem) -> _LogRows:
    """Read each request's time, class and label, and set aside the cells of its details."""
    time_column = table.columns["time"]
    class_column = table.columns["class"]
    episode_column = table.columns.get("episode")
    details: dict[str, _NumberedCells] = {
        meaning: [] for meaning in _DETAIL_HEADINGS if meaning in table.columns
    }
    detail_columns = [(table.columns[meaning], cells) for meaning, cells in details.items()]
    class_finder = _ClassFinder(problem, table)

    times = array("d")
    classes = array("q")
    labels: list[str] = []
    label_indices = array("q")
    # Each distinct cell is looked up once, which keeps a million rows to a second or two.
    class_of_cell: dict[object, int] = {}
    label_index_of_cell: dict[object, int] = {}
    for row, cells in table.rows():
        times.append(_read_time(table, row, time_column, cells[time_column]))
        class_cell = cells[class_column]
        if class_cell not in class_of_cell:
            class_of_cell[class_cell] = class_finder.find(row, class_column, class_cell)
        classes.append(class_of_cell[class_cell])
        for column, numbered_cells in detail_columns:
            numbered_cells.append((row, cells[column]))
        if episode_column is not None:
            label_cell = cells[episode_column]
            if label_cell not in label_index_of_cell:
                label_index_of_cell[label_cell] = len(labels)
                labels.append(table.name(row, episode_column, label_cell))
            label_indices.append(label_index_of_cell[label_cell])
    if not times:
        raise InputError(f"{table.place} has no requests; add a row for each.")
    return _LogRows(
        times=times, classes=classes, labels=labels, label_indices=label_indices, details=details
    )


def _read_time(table: Table, row: int, column: int, cell: Any) -> float:
    """Return the time in a cell, which must be from 0 to 1."""
    # Within [0, 1] a comma or a point can only be the decimal mark.
    try:
        time = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except (TypeError, ValueError):
        time = min(number_readings(str(cell)).by_mark.values(), default=np.nan)
    if not 0 <= time <= 1 or isinstance(cell, bool):
        if not text_of(cell):
            raise table.error(row, column, cell, "is empty; fill it in")
        cause = (
            "is not a time from 0 to 1, when sales open and close. Write elapsed time / horizon "
            "or, for days before departure, which count down, 1 - days / horizon"
        )
        raise table.error(row, column, cell, cause)
    return time


def _warn_of_unused_columns(table: Table) -> None:
    used = table.columns.values()
    unused = [name for column, name in enumerate(table.headers) if name and column not in used]
    if not unused:
        return
    message = f"{table.place}: these columns were left out: {', '.join(map(shown, unused))}."
    if match_headings(unused, _DETAIL_HEADINGS):
        message += " They count where the problem has price_cv, cancellations or holding."
    if "episode" not in table.columns:
        message += ' It has no "episode" column, so it was read as one episode.'
    # This level is the line that called `load_arrivals`.
    warnings.warn(message, InputWarning, stacklevel=4)


def _read_amounts(table: Table, log: _LogRows, meaning: str, decimal: str | None) -> Floats | None:
    """Return each request's "price" or "duration", or None if the log has no such column."""
    if meaning not in log.details:
        return None
    numbered_cells = log.details[meaning]
    reader = NumberReader(table, {cell for _, cell in numbered_cells}, decimal)
    return reader.read_column(table.columns[meaning], numbered_cells)


def _read_cancellation_times(table: Table, log: _LogRows) -> Floats | None:
    """Return when each request cancels, with NaN for never, or None without such a column."""
    if "cancelled" not in log.details:
        return None
    column = table.columns["cancelled"]
    cancelled = np.full(len(log.times), np.nan)
    for request, (row, cell) in enumerate(log.details["cancelled"]):
        # An unreadable cell looks missing but may hide a time, so it goes on to be refused.
        if cell == "" or (is_missing(cell) and not isinstance(cell, Unreadable)):
            continue
        cancelled[request] = _read_time(table, row, column, cell)
        if cancelled[request] < log.times[request]:
            cause = f"{bad_cancellation_advice(log.times[request])}, or nothing for never"
            raise table.error(row, column, cell, cause)
    return cancelled


def _refuse_paid_instants(table: Table, log: _LogRows, prices: Floats, durations: Floats) -> None:
    """Refuse a request that has a price but a duration of 0, since a price is paid over time."""
    faulty = np.flatnonzero((durations == 0) & (prices > 0))
    if len(faulty):
        row, cell = log.details["duration"][faulty[0]]
        raise table.error(
            row, table.columns["duration"], cell, f"is no time, {ZERO_DURATION_ADVICE}"
        )


def _requests_by_episode(times: Floats, episode_numbers: Ints) -> list[Ints]:
    """Return each episode's requests in order of time. Equal times keep the file's order."""
    order = np.lexsort((times, episode_numbers))
    episode_ends = np.cumsum(np.bincount(episode_numbers))
    return np.split(order, episode_ends[:-1])


class _ClassFinder:
    """A look-up of the class that a log's cell names.

    The exact name is tried first, then the name without stray spaces, and then without case too. A
    looser form counts only if just one class has it: "FLEX" finds neither "Flex" nor "flex" if the
    problem has both.
    """

    def __init__(self, problem: Problem, table: Table) -> None:
        self._table = table
        self._names = problem.class_names
        self._by_exact_name = {name: j for j, name in enumerate(self._names)}
        self._loose_look_ups = [
            (simplify, self._by_simplified_name(simplify)) for simplify in (text_of, folded)
        ]

    def find(self, row: int, column: int, cell: object) -> int:
        """Return the index of the class that a cell names, and refuse an unknown name."""
        if isinstance(cell, str) and cell in self._by_exact_name:
            return self._by_exact_name[cell]
        name = self._table.name(row, column, cell)
        for simplify, classes in self._loose_look_ups:
            if simplify(name) in classes:
                return classes[simplify(name)]
        reason = unknown_name_error("class", name, self._names)
        table = self._table
        raise InputError(f"{table.place}, {table.row_word} {row}, column 'class': {reason}")

    def _by_simplified_name(self, simplify: Callable[[str], str]) -> dict[str, int]:
        """Return the class of each simplified name that no other class shares."""
        names = [simplify(name) for name in self._names]
        counts = Counter(names)
        return {name: j for j, name in enumerate(names) if counts[name] == 1}
