"""The JSON file of a saved benchmark.

The file holds every episode's regret, so that all scores and tables can be worked out again.
Format 2 added training runs and users' own suites. A benchmark with neither is written in format 1,
which older releases can read too.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rm_gym.studies.scores import Task
from rm_gym.studies.suites import REFERENCE, SUITES
from rm_gym.support import limits
from rm_gym.support.arrays import checked_amounts
from rm_gym.support.errors import InputError, check_format, reporting_damage, without_numpy
from rm_gym.support.files import PathLike, read_json, write_json

BENCHMARK_FILE_KIND = "rm-gym benchmark"  # The key "kind" tells this file from a saved `Result`.
_NEWEST_FORMAT = 2


class SavedBenchmark(NamedTuple):
    """What the file holds, which is the fields of a `Benchmark`."""

    tasks: list[Task]
    own: list[str]  # the names of the user's policies
    notes: list[str]
    version: str  # of the rm-gym that played it


def write_benchmark_file(saved: SavedBenchmark, path: PathLike) -> None:
    """Write a benchmark in the oldest format that can hold it."""
    needs_format_2 = any(task.runs or task.suite not in SUITES for task in saved.tasks)
    entries = []
    for task in saved.tasks:
        entry = {field: without_numpy(value) for field, value in task._asdict().items()}
        if not needs_format_2:
            del entry["runs"]
        entries.append(entry)
    document = {
        "format": 2 if needs_format_2 else 1,
        "kind": BENCHMARK_FILE_KIND,
        "version": saved.version,
        "own": saved.own,
        "notes": saved.notes,
        "tasks": entries,
    }
    write_json(path, document, indent=None)


def read_benchmark_file(path: PathLike) -> SavedBenchmark:
    """Read a benchmark in any known format, and raise `InputError` for any other file."""
    document = read_json(Path(path), limits.RESULT_BYTES, "a saved benchmark")
    if document.get("kind") != BENCHMARK_FILE_KIND:
        raise InputError(f"{path} is not a saved benchmark. Write one with rm-gym benchmark --out.")
    check_format(document.get("format"), _NEWEST_FORMAT, path)
    with reporting_damage(path):
        return SavedBenchmark(
            own=[str(name) for name in document["own"]],
            notes=[str(note) for note in document["notes"]],
            tasks=[_read_task(entry) for entry in document["tasks"]],
            version=str(document["version"]),
        )


def _read_task(entry: dict[str, Any]) -> Task:
    """Turn one entry of the file into a task, raising a built-in error if it is damaged."""
    regrets = entry["regrets"]
    # The reference is an extra first row, so that a task without it counts as damaged.
    table = np.array([regrets[REFERENCE], *regrets.values()], np.float64)
    if table.ndim != 2 or table.shape[1] < 2 or not np.isfinite(table).all():
        raise ValueError("its regrets are not a table of numbers")
    return Task(
        suite=str(entry["suite"]),
        problem=str(entry["problem"]),
        regrets=dict(zip(regrets, table[1:], strict=True)),
        floor=None if entry["floor"] is None else float(entry["floor"]),
        notes={name: str(note) for name, note in entry["notes"].items()},
        runs={
            name: checked_amounts("runs", np.abs(run_means), "numbers")
            for name, run_means in entry.get("runs", {}).items()
        },
    )
