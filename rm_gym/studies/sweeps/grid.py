"""`Sweep`, the results of a sweep's cells."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from rm_gym.results.result import Result, episode_column_names, episode_rows
from rm_gym.results.statistics import Estimate
from rm_gym.studies.sweeps.axes import Axes, Cell, CellKey, cells_of, key_of, value_label
from rm_gym.studies.sweeps.storage import SavedSweep, read_sweep_file, write_sweep_file
from rm_gym.studies.sweeps.tables import MEASURES, sweep_sheets
from rm_gym.support.errors import InputError, MissingExtraError, one_of, shown
from rm_gym.support.files import PathLike
from rm_gym.support.sheets import Sheet, markdown_with_notes, write_csv
from rm_gym.support.version import VERSION

if TYPE_CHECKING:
    import pandas

_SUMMARY_FORMAT = 1
_PRINTED_WIDTH = 100  # characters


class _ResultsByCell(dict[CellKey, Result]):
    """A dict in which the key 1.3, as a table prints it, also finds 1.2999999999999998."""

    def __missing__(self, wanted: CellKey) -> Result:
        for key, result in self.items():
            if isinstance(wanted, float | tuple) and value_label(key) == value_label(wanted):
                return result
        raise KeyError(f"No cell {shown(wanted)} has a result; the keys are {shown(list(self))}.")


@dataclass(eq=False, repr=False)
class Sweep:
    """The results of an evaluation for each combination of some settings, as `sweep` returns them.

    A `Sweep` prints as a table of regrets, also in a notebook, and `plot_sweep` draws it.

    Attributes:
        axes: The values of each axis, by its name.
        policies: The names of the policies, in the order in which they were given.
        results: The `Result` of each cell. With one axis the key is its value, as in
            `results[0.8]`. With several it is their values in order, as in `results[4, 2]`. A
            result lacks the policies that refused its cell, and is missing if all of them did.
        notes: The notes of all the cells, and the reason for each gap.
        version: The version of rm-gym that played the sweep.

    Example:
        >>> import rm_gym
        >>> over = {"demand_scale": [0.5, 1], "capacity_scale": [1, 2]}
        >>> study = rm_gym.sweep("two-class", ["fcfs"], over, episodes=100)
        >>> list(study.results)
        [(0.5, 1), (0.5, 2), (1, 1), (1, 2)]
        >>> round(study.results[1, 1].regret["fcfs"].mean())
        536
    """

    axes: Axes
    policies: list[str]
    results: dict[CellKey, Result]
    notes: list[str]
    version: str = VERSION

    def __post_init__(self) -> None:
        self.results = _ResultsByCell(self.results)

    def estimates(self, policy: str, y: str = "regret") -> dict[CellKey, Estimate]:
        """Return a policy's mean in each cell that it played, with its 95% interval.

        Args:
            policy: The policy's name.
            y: The quantity to average. It is "regret", "revenue", "index" or "resolves", or on real
                bookings also "cancellations", "turned_away" or "empty".

        Returns:
            The estimates, under the keys of `results`.

        Raises:
            InputError: If the policy or the quantity is unknown.
        """
        one_of("policy", policy, self.policies)
        one_of("y", y, MEASURES)
        estimates = {}
        for key, result in self.results.items():
            by_policy = getattr(result, y)
            if policy in by_policy:
                values = by_policy[policy]
                # `estimate` takes [run, episode], so an ordinary policy gets an axis for its run.
                estimates[key] = result.estimate(values if policy in result.runs else values[None])
        return estimates

    def summary(self) -> dict[str, Any]:
        """Summarise the sweep in numbers, text, lists and dicts.

        Returns:
            What `rm-gym sweep --json` prints. It has `format`, `axes`, `policies`, `notes` and
            `cells`. Each cell has its `values` by axis, and the `summary` of its result.
        """
        return {
            "format": _SUMMARY_FORMAT,
            "axes": self.axes,
            "policies": self.policies,
            "cells": [
                {"values": cell, "summary": result.summary()} for cell, result in self._played()
            ],
            "notes": self.notes,
        }

    def to_dataframe(self) -> "pandas.DataFrame":
        """List every episode of every cell in a pandas DataFrame.

        Returns:
            A row for each cell, policy and episode. It has a column for each axis, and then those
            of `Result.to_dataframe`.

        Raises:
            ImportError: If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise MissingExtraError.of("pandas", "to_dataframe()") from None
        axis_headings = self._axis_headings()
        frames = []
        for cell, result in self._played():
            frame = result.to_dataframe()
            for position, value in enumerate(cell.values()):
                frame.insert(position, axis_headings[position], [value] * len(frame))
            frames.append(frame)
        return pandas.concat(frames, ignore_index=True)

    def to_csv(self, path: PathLike) -> None:
        """Write a CSV file with the rows and the columns of `to_dataframe`.

        Args:
            path: The file to write. An existing file is replaced.

        Raises:
            InputError: If the file cannot be written.
        """
        headings = [*self._axis_headings(), *self._result_columns()]
        write_csv(path, headings, self._episode_rows())

    def to_text(self, y: str = "regret") -> str:
        """Format the table of one quantity for a terminal, as printing does for the regret.

        Args:
            y: The quantity, as in `estimates`.

        Returns:
            A table with a row for each cell and a column for each policy, and the notes below.
            More than five policies are shared among several tables.

        Raises:
            InputError: If the quantity is unknown, or no policy has it.
        """
        return "\n\n".join(sheet.text(_PRINTED_WIDTH) for sheet in sheets_of(self, y))

    def to_markdown(self, y: str = "regret") -> str:
        """Format the table of one quantity as Markdown.

        Args:
            y: The quantity, as in `estimates`.

        Returns:
            The table, with its title above it and its notes below.

        Raises:
            InputError: If the quantity is unknown, or no policy has it.
        """
        return markdown_with_notes(sheets_of(self, y))

    def to_latex(self, y: str = "regret", notes: bool = True) -> str:
        """Format the table of one quantity as LaTeX, which needs the package booktabs.

        Args:
            y: The quantity, as in `estimates`.
            notes: Whether the sweep's notes follow the title in the caption.

        Returns:
            A `table` environment.

        Raises:
            InputError: If the quantity is unknown, or no policy has it.
        """
        sheets = sheets_of(self if notes else replace(self, notes=[]), y)
        return "\n\n".join(sheet.latex() for sheet in sheets) + "\n"

    def save(self, path: PathLike, progress: bool = False) -> None:
        """Write the whole result of every cell, as versioned JSON that `Sweep.load` reads.

        As `Result.save` does, this first replays the episodes to find where money was lost.

        Args:
            path: The file to write.
            progress: Whether to show the progress of the replays on stderr.

        Raises:
            InputError: If the file cannot be written.
        """
        saved = SavedSweep(self.axes, self.policies, self.results, self.notes, self.version)
        write_sweep_file(saved, path, progress)

    @classmethod
    def load(cls, path: PathLike) -> "Sweep":
        """Read a sweep that `save` or `rm-gym sweep --out` wrote.

        Args:
            path: The file to read.

        Returns:
            The sweep, with the same results and tables as when it was saved.

        Raises:
            InputError: If the file cannot be read, is no saved sweep, is damaged, or has a format
                newer than this release knows.
        """
        return cls(**read_sweep_file(path)._asdict())

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in sheets_of(self, "regret"))

    def _played(self) -> list[tuple[Cell, Result]]:
        """Return each cell that has a result, with that result."""
        cells = [cell for cell in cells_of(self.axes) if key_of(cell) in self.results]
        return [(cell, self.results[key_of(cell)]) for cell in cells]

    def _result_columns(self) -> list[str]:
        """Return the columns of the episodes in any cell, since cells can differ in kind."""
        by_cell = map(episode_column_names, self.results.values())
        return list(dict.fromkeys(name for names in by_cell for name in names))

    def _axis_headings(self) -> list[str]:
        """Return a heading for each axis, none of which is that of another column."""
        taken = self._result_columns()
        return [f"{axis} (axis)" if axis in taken else axis for axis in self.axes]

    def _episode_rows(self) -> Iterator[list[object]]:
        columns = self._result_columns()
        for cell, result in self._played():
            values = [
                value_label(value) if isinstance(value, tuple) else value for value in cell.values()
            ]
            own_columns = episode_column_names(result)
            for row in episode_rows(result):
                by_column = dict(zip(own_columns, row, strict=True))
                yield [*values, *(by_column.get(column, "") for column in columns)]


def estimates_by_policy(study: Sweep, y: str) -> dict[str, dict[CellKey, Estimate]]:
    """Return each policy's estimates of a quantity, or raise an `InputError` if none has any."""
    estimates = {policy: study.estimates(policy, y) for policy in study.policies}
    if not any(estimates.values()):
        raise InputError(f"y is {y!r}, which no result of this sweep has. Try regret or revenue.")
    return estimates


def sheets_of(study: Sweep, y: str) -> list[Sheet]:
    """Return the table of one quantity with the sweep's notes, in several parts if it is wide."""
    estimates = estimates_by_policy(study, y)
    return sweep_sheets(study.axes, study.results, estimates, MEASURES[y], study.notes)
