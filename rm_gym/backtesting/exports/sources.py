"""Loading the source of a table, which is a file or a pandas DataFrame."""

import itertools
import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast

from rm_gym.files.formats import TableFinder, file_table_finder
from rm_gym.files.headings import Headings
from rm_gym.files.tables import Table, table_among
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown
from rm_gym.support.files import PathLike

if TYPE_CHECKING:
    from pandas import DataFrame


class DataFrameLike(Protocol):
    """A pandas DataFrame. It is recognised by this method, since pandas may not be installed."""

    def itertuples(self, *arguments: Any, **options: Any) -> Iterable[tuple[Any, ...]]: ...


BookingsLike = PathLike | DataFrameLike


def table_finder(source: BookingsLike, encoding: str | None) -> TableFinder:
    """Load the source once, and return a function that can search it for a header many times."""
    if isinstance(source, str | os.PathLike):
        return file_table_finder(Path(source), encoding)
    if not hasattr(source, "itertuples"):
        raise InputError(f"bookings is {shown(source)}; give a file's path or a pandas DataFrame.")
    frame = cast("DataFrame", source)
    limits.LOG_ROWS.check(len(frame), "The DataFrame")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()  # A named index, such as the arrival, counts as a column.
    with_empty_cells = frame.astype(object).where(frame.notna(), "")
    return partial(_find_table_in_frame, with_empty_cells)


def _find_table_in_frame(frame: "DataFrame", headings: Headings, required: list[str]) -> Table:
    header = list(frame.columns)
    body = map(list, frame.itertuples(index=False, name=None))
    # The header is row -1, so that messages number the other rows as `iloc` does.
    rows = enumerate(itertools.chain([header], body), start=-1)
    return table_among([("The DataFrame", None, rows)], "The DataFrame", headings, required)
