"""Reading a result's file, in any of the formats that `storage.py` describes.

Every value is converted to its type, and every array is checked for its shape, so that a damaged
file is refused at once and not in the middle of a report. A key that an older format lacks gets its
default.
"""

import datetime
from pathlib import Path
from typing import Any

import numpy as np

from rm_gym.kinds import Kind, kind_of
from rm_gym.model.problem import Problem
from rm_gym.results.acceptance_file import acceptances_from_entry
from rm_gym.results.breakdown import Losses, breakdown_shapes, losses_from
from rm_gym.results.details import BookingCurves, Calendar, PolicyInfo
from rm_gym.results.reading import TableReading
from rm_gym.results.storage import FILE_KIND, NEWEST_FORMAT, JsonObject, problem_from_entry
from rm_gym.simulation.losses import TIME_BINS, Breakdown, Causes
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, OpeningCaution, check_format, reporting_damage, shown
from rm_gym.support.files import PathLike, read_json


def read_fields(path: PathLike) -> dict[str, Any]:
    """Return the arguments of `Result` from a saved result, or raise an `InputError`."""
    document = read_json(Path(path), limits.RESULT_BYTES, "a saved result")
    if document.get("kind") != FILE_KIND:
        raise InputError(
            f"{path} is not a saved result. Write one with rm-gym evaluate --out. A sweep opens "
            "with Sweep.load, and a benchmark with Benchmark.load."
        )
    check_format(document.get("format"), NEWEST_FORMAT, path)
    with reporting_damage(path):
        return fields_in(document)


def fields_in(document: JsonObject) -> dict[str, Any]:
    """Return the arguments of `Result`, or raise a built-in error if the document is damaged."""
    problem = problem_from_entry(document["problem"])
    entries = {str(entry["name"]): entry for entry in document["policies"]}
    episodes = len(document["hindsight"])
    if not entries or not episodes:
        raise ValueError("it has no policies or no episodes")
    bounds = document["bounds"]
    acceptances = None
    if "acceptance" in document:
        acceptances = acceptances_from_entry(document["acceptance"], problem, entries)
    return {
        "problem": problem,
        "seed": int(document["seed"]),
        "fluid_bound": float(document["fluid_bound"]),
        "hindsight": _array(document["hindsight"], (episodes,)),
        **_policy_fields(entries, episodes),
        "forecast": _forecast(document["forecast"]),
        "replayed": bool(document["replayed"]),
        "integer": bool(document["integer"]),
        "bounds": _bounds(bounds),
        "notes": [str(note) for note in document["notes"]],
        "cautions": _cautions(document),
        "version": str(document["version"]),
        "_losses": {name: _losses(entry, problem) for name, entry in entries.items()},
        **_kind_fields(entries, episodes, kind_of(problem)),
        "split": str(document.get("split", "evaluation")),
        "runs": {
            name: _array(table, (len(table), episodes))
            for name, table in document.get("runs", {}).items()
        },
        "penalised_se": float(document.get("penalised_se", 0.0)),
        **_backtest_fields(document, episodes),
        "_acceptances": acceptances,
    }


def _cautions(document: JsonObject) -> list[str]:
    """Return the cautions, of which the gravest must open the headline again."""
    openings = [str(note) for note in document.get("opening_cautions", [])]
    cautions = map(str, document.get("cautions", []))
    return [OpeningCaution(note) if note in openings else note for note in cautions]


def _policy_fields(entries: dict[str, JsonObject], episodes: int) -> dict[str, Any]:
    """Return the fields that every result has for each policy, from the policies' entries."""
    shape = (episodes,)
    return {
        "revenue": _column(entries, "revenue", shape),
        # A policy whose re-solves are not counted has null for both of these.
        "resolves": {
            name: _array(entry["resolves"], shape).astype(np.int64)
            for name, entry in entries.items()
            if entry["resolves"] is not None
        },
        "first_resolve": {
            name: _array(entry["first_resolve"], shape, allows_nan=True)
            for name, entry in entries.items()
            if entry["first_resolve"] is not None
        },
        "policies": {
            name: PolicyInfo(source=str(entry["source"]), options=dict(entry["options"]))
            for name, entry in entries.items()
        },
    }


def _kind_fields(entries: dict[str, JsonObject], episodes: int, kind: Kind) -> dict[str, Any]:
    """Return the fields that only this kind of problem has, such as `turned_away`."""
    fields = {key: _column(entries, key, (episodes,)) for key in kind.episode_columns}
    for key, length in kind.overall_columns.items():
        fields[key] = _column(entries, key, (length,))
    return fields


def _backtest_fields(document: JsonObject, episodes: int) -> dict[str, Any]:
    """Return the fields that only a backtest has."""
    calendar = document.get("calendar")
    if calendar is not None:
        calendar = _calendar(calendar, episodes)
    fields: dict[str, Any] = {"calendar": calendar}
    if "reading" in document:
        fields["reading"] = _reading(document["reading"])
        fields["as_sold"] = _array(document["as_sold"], (episodes,))
    return fields


def _forecast(entry: JsonObject | None) -> Problem | None:
    return None if entry is None else problem_from_entry(entry)


def _bounds(entry: JsonObject | None) -> dict[str, float] | None:
    """Return the stored bounds: None if none were asked for, and empty if none applies."""
    if entry is None:
        return None
    return {str(name): float(value) for name, value in entry.items()}


def _losses(entry: JsonObject, problem: Problem) -> Losses:
    shapes = breakdown_shapes(problem)
    breakdown = Breakdown(**{key: _array(entry["breakdown"][key], shapes[key]) for key in shapes})
    if not kind_of(problem).words.other_causes:
        return losses_from(breakdown)
    causes = Causes(*(float(entry["causes"][key]) for key in Causes._fields))
    return Losses(breakdown, causes)


def _calendar(entry: JsonObject, episodes: int) -> Calendar:
    if len(entry["dates"]) != episodes:
        raise ValueError("its dates do not match its episodes")
    return Calendar(
        dates=[datetime.date.fromisoformat(date) for date in entry["dates"]],
        horizon=int(entry["horizon"]),
        requests=_array(entry["requests"], (episodes,)),
        expected_requests=_array(entry["expected_requests"], (episodes,)),
        curves=_curves(entry["curves"]),
        expected_curves=_curves(entry["expected_curves"]),
    )


def _curves(entry: JsonObject) -> BookingCurves:
    return BookingCurves(
        requests=_array(entry["requests"], (TIME_BINS,)),
        cancellations=_array(entry["cancellations"], (TIME_BINS,)),
    )


def _reading(entry: JsonObject) -> TableReading:
    return TableReading(
        rows=int(entry["rows"]),
        columns=[(str(heading), str(role)) for heading, role in entry["columns"]],
        left_out=[(str(reason), int(count)) for reason, count in entry["left_out"]],
        capacity=str(entry["capacity"]),
    )


def _column(entries: dict[str, JsonObject], key: str, shape: tuple[int]) -> dict[str, Floats]:
    """Return the array that each policy's entry has under this key."""
    return {name: _array(entry[key], shape) for name, entry in entries.items()}


def _array(values: object, shape: tuple[int, ...], allows_nan: bool = False) -> Floats:
    """Return the values as an array of this shape, or raise a `ValueError`. Null becomes NaN."""
    array = np.array(values, dtype=np.float64)
    if array.shape != shape or not (allows_nan or np.isfinite(array).all()):
        raise ValueError(f"{shown(values)} should be numbers of shape {shape}")
    return array
