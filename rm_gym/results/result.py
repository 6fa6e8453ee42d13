"""The result of an evaluation: showing, saving and exporting it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from rm_gym.model.problem import SETTLED
from rm_gym.results.record import Record
from rm_gym.results.statistics import achievement_index
from rm_gym.results.storage import read_fields, write_record
from rm_gym.results.summary_sheets import printed_sheets
from rm_gym.support.errors import MissingExtraError
from rm_gym.support.files import PathLike
from rm_gym.support.sheets import write_csv

if TYPE_CHECKING:
    import pandas

EPISODE_COLUMNS = [
    "episode",
    "policy",
    "hindsight",
    "revenue",
    "regret",
    "index",
    "resolves",
    "first_resolve",
]


class Result(Record):
    """What `evaluate` returns. It prints as a table, also in a notebook."""

    def save(self, path: PathLike) -> None:
        """Write everything, the breakdown included, as versioned JSON."""
        write_record(self, path)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        return cls(**read_fields(path))

    def to_csv(self, path: PathLike) -> None:
        """Write a row per policy and episode."""
        write_csv(path, self._columns(), episode_rows(self))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row per policy and episode."""
        try:
            import pandas
        except ImportError:
            raise MissingExtraError.of("pandas", "to_dataframe()") from None
        columns = map(np.concatenate, zip(*self._blocks(), strict=True))
        return pandas.DataFrame(dict(zip(self._columns(), columns, strict=True)))

    def _columns(self) -> list[str]:
        return [*EPISODE_COLUMNS, *(SETTLED if self.empty else ()), *["date"] * bool(self.calendar)]

    def _blocks(self) -> Iterator[list[Any]]:
        missing = np.full(self.episodes, np.nan)
        for name, revenue in self.revenue.items():
            yield [
                np.arange(self.episodes),
                np.full(self.episodes, name, object),
                self.hindsight,
                revenue,
                self.hindsight - revenue,
                achievement_index(revenue, self.hindsight),
                self.resolves.get(name, missing),
                self.first_resolve.get(name, missing),
                *(getattr(self, key)[name] for key in SETTLED if self.empty),
                *([np.array(self.calendar.dates, object)] if self.calendar else []),
            ]

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text() for sheet in printed_sheets(self))

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in printed_sheets(self))


def episode_rows(result: Result) -> Iterator[tuple[object, ...]]:
    for block in result._blocks():
        yield from zip(*(column.tolist() for column in block), strict=True)
