"""The file format of saved results: one JSON object."""

import datetime
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from rm_gym.files.documents import from_document, to_document
from rm_gym.kinds import Kind, kind_of
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.problem import Problem
from rm_gym.results.breakdown import Losses, breakdown_shapes, losses_from
from rm_gym.results.details import Calendar, Curves, PolicyInfo
from rm_gym.results.reading import Reading
from rm_gym.simulation.losses import TIME_BINS, Breakdown, Causes
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, check_format, shown
from rm_gym.support.files import PathLike, atomic_file, read_json

FORMAT = 3  # A result is written in the oldest format that can hold it.
_KIND = "rm-gym result"


@dataclass(frozen=True)
class _AbsentDemand:
    """Stands for a user's own demand model, whose code a result file does not hold."""

    name: str

    def expected_after(self, rates: Floats, time: float) -> Floats:
        return rates if time == 0 else self.sample(rates, None)

    def sample(self, rates: Floats, rng: object) -> NoReturn:
        raise InputError(
            f"A saved result does not hold the code of the demand model {self.name}. "
            "Put it back with problem.replace(demand=...)."
        )


def write_fields(fields: Mapping[str, Any], path: PathLike) -> None:
    """Save the fields of a `Result`, whose losses must have been traced."""
    problem, forecast, calendar = fields["problem"], fields["forecast"], fields["calendar"]
    kind = kind_of(problem, forecast)
    version = kind.oldest_result_format
    if fields["reading"] or fields["runs"] or fields["split"] != "evaluation":
        version = max(version, 3)
    plain_keys = ("version", "seed", "replayed", "integer", "fluid_bound", "bounds", "notes")
    document = {
        "format": version,
        "kind": _KIND,
        **{key: fields[key] for key in plain_keys},
        "problem": _problem_entry(problem),
        "forecast": None if forecast is None else _problem_entry(forecast),
        "hindsight": fields["hindsight"],
        "policies": [_policy_entry(fields, name, kind) for name in fields["policies"]],
    }
    if version >= 3:
        document |= {"split": fields["split"], "runs": fields["runs"]}
    if fields["penalised_se"]:
        document["penalised_se"] = fields["penalised_se"]
    if calendar is not None:
        document["calendar"] = calendar._asdict() | {
            "dates": [str(date) for date in calendar.dates],
            "curves": calendar.curves._asdict(),
            "expected_curves": calendar.expected_curves._asdict(),
        }
    if fields["cautions"] or fields["reading"] is not None:
        document["cautions"] = fields["cautions"]
    if fields["reading"] is not None:
        document |= {"as_sold": fields["as_sold"], "reading": fields["reading"]._asdict()}
    with atomic_file(path) as file:
        file.writelines(piece.encode() for piece in _json_pieces(document))


def _policy_entry(fields: Mapping[str, Any], name: str, kind: Kind) -> dict[str, Any]:
    losses = fields["_losses"][name]
    entry = {
        "name": name,
        **asdict(fields["policies"][name]),
        "revenue": fields["revenue"][name],
        "resolves": fields["resolves"].get(name),
        "first_resolve": fields["first_resolve"].get(name),
        "breakdown": losses.breakdown._asdict(),
        **{key: fields[key][name] for key in kind.episode_columns},
    }
    if kind.words.other_causes:  # The first two causes follow from the breakdown.
        entry["causes"] = losses.causes._asdict()
    return entry | {key: fields[key][name] for key in kind.overall_columns}


def _json_pieces(value: object) -> Iterator[str]:
    """JSON an array at a time, so that a million episodes never stand in memory as text."""
    if isinstance(value, np.ndarray):
        yield json.dumps(value.tolist(), separators=(",", ":")).replace("NaN", "null")
    elif isinstance(value, dict) and value:
        for position, (key, part) in enumerate(value.items()):
            yield f"{',' if position else '{'}{json.dumps(key)}:"
            yield from _json_pieces(part)
        yield "}"
    elif isinstance(value, list) and value:
        for position, part in enumerate(value):
            yield "," if position else "["
            yield from _json_pieces(part)
        yield "]"
    else:
        yield json.dumps(value, allow_nan=False)


def read_fields(path: PathLike) -> dict[str, Any]:
    """The arguments of `Result`, from a saved result."""
    document = read_json(Path(path), limits.RESULT_BYTES, "a saved result")
    if document.get("kind") != _KIND:
        raise InputError(f"{path} is not a saved result. Write one with rm-gym evaluate --out.")
    check_format(document.get("format"), FORMAT, path)
    try:
        return _fields_in(document)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Copy or save it again."
        ) from None


def _fields_in(document: dict[str, Any]) -> dict[str, Any]:
    problem = _problem_from(document["problem"])
    kind = kind_of(problem)
    policies = {str(entry["name"]): entry for entry in document["policies"]}
    shape = (len(document["hindsight"]),)
    if not policies or not shape[0]:
        raise ValueError("it has no policies or no episodes")

    def column(key: str, gaps: bool = False) -> dict[str, Floats]:
        return {
            name: _array(entry[key], shape, gaps)
            for name, entry in policies.items()
            if entry[key] is not None or key in ("revenue", *kind.episode_columns)
        }

    bounds = document["bounds"]
    return {
        "problem": problem,
        "seed": int(document["seed"]),
        "fluid_bound": float(document["fluid_bound"]),
        "hindsight": _array(document["hindsight"], shape),
        "revenue": column("revenue"),
        "resolves": {name: one.astype(np.int64) for name, one in column("resolves").items()},
        "first_resolve": column("first_resolve", gaps=True),
        "policies": {
            name: PolicyInfo(str(entry["source"]), dict(entry["options"]))
            for name, entry in policies.items()
        },
        "forecast": document["forecast"] and _problem_from(document["forecast"]),
        "replayed": bool(document["replayed"]),
        "integer": bool(document["integer"]),
        "bounds": bounds and {str(name): float(value) for name, value in bounds.items()},
        "notes": [str(note) for note in document["notes"]],
        "cautions": [str(note) for note in document.get("cautions", [])],
        "version": str(document["version"]),
        "_losses": {name: _losses(entry, problem) for name, entry in policies.items()},
        **{key: column(key) for key in kind.episode_columns},
        **{
            key: {name: _array(entry[key], (size,)) for name, entry in policies.items()}
            for key, size in kind.overall_columns.items()
        },
        "split": str(document.get("split", "evaluation")),
        "runs": {
            name: _array(table, (len(table), *shape))
            for name, table in document.get("runs", {}).items()
        },
        "penalised_se": float(document.get("penalised_se", 0.0)),
        "calendar": document.get("calendar") and _calendar(document["calendar"], shape),
        **(_table_fields(document, shape) if "reading" in document else {}),
    }


def _table_fields(document: dict[str, Any], shape: tuple[int]) -> dict[str, Any]:
    entry = document["reading"]
    reading = Reading(
        int(entry["rows"]),
        [(str(heading), str(role)) for heading, role in entry["columns"]],
        [(str(reason), int(count)) for reason, count in entry["left_out"]],
        str(entry["capacity"]),
    )
    return {"reading": reading, "as_sold": _array(document["as_sold"], shape)}


def _calendar(entry: dict[str, Any], shape: tuple[int]) -> Calendar:
    def curves(key: str) -> Curves:
        return Curves(*(_array(entry[key][part], (TIME_BINS,)) for part in Curves._fields))

    if (len(entry["dates"]),) != shape:
        raise ValueError("its dates do not match its episodes")
    return Calendar(
        [datetime.date.fromisoformat(date) for date in entry["dates"]],
        int(entry["horizon"]),
        _array(entry["requests"], shape),
        _array(entry["expected_requests"], shape),
        curves("curves"),
        curves("expected_curves"),
    )


def _array(values: object, shape: tuple[int, ...], gaps: bool = False) -> Floats:
    array = np.array(values, dtype=np.float64)
    if array.shape != shape or not (gaps or np.isfinite(array).all()):
        raise ValueError(f"{shown(values)} should be numbers of shape {shape}")
    return array


def _losses(entry: dict[str, Any], problem: Problem) -> Losses:
    parts = zip(Breakdown._fields, breakdown_shapes(problem), strict=True)
    breakdown = Breakdown(*(_array(entry["breakdown"][key], shape) for key, shape in parts))
    if not kind_of(problem).words.other_causes:
        return losses_from(breakdown)
    return Losses(breakdown, Causes(*(float(entry["causes"][key]) for key in Causes._fields)))


def _problem_entry(problem: Problem) -> dict[str, Any]:
    demand = problem.demand
    if isinstance(demand, BuiltInDemand):
        return to_document(problem)
    name = demand.name if isinstance(demand, _AbsentDemand) else type(demand).__name__
    return to_document(problem) | {"own_demand": name}


def _problem_from(entry: dict[str, Any]) -> Problem:
    own = entry.pop("own_demand", None)
    return from_document(entry, "problem", None if own is None else _AbsentDemand(str(own)))
