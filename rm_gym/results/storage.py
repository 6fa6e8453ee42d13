"""The file format of saved results: one JSON object."""

import datetime
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from rm_gym.files.documents import from_document, to_document
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.problem import SETTLED, Problem, is_settled, is_textbook
from rm_gym.results.breakdown import Losses, breakdown_shapes, losses_from
from rm_gym.results.reading import Reading
from rm_gym.results.record import LOAD, Calendar, Curves, PolicyInfo, Record
from rm_gym.simulation.losses import TIME_BINS, Breakdown, Causes
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, check_format, shown
from rm_gym.support.files import PathLike, atomic_file, check_writable, read_json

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


def write_record(record: Record, path: PathLike) -> None:
    check_writable(path)
    breakdowns = record.breakdown()
    is_new = not (is_textbook(record.problem) and is_textbook(record.forecast or record.problem))
    is_newest = record.reading or record.blocking or record.runs or record.split != "evaluation"
    document = {
        "format": FORMAT if is_newest else 1 + is_new,
        "kind": _KIND,
        "version": record.version,
        "seed": record.seed,
        "replayed": record.replayed,
        "integer": record.integer,
        "fluid_bound": record.fluid_bound,
        "bounds": record.bounds,
        "notes": record.notes,
        "problem": _problem_entry(record.problem),
        "forecast": record.forecast and _problem_entry(record.forecast),
        "hindsight": record.hindsight,
        "policies": [
            {
                "name": name,
                **asdict(info),
                "revenue": record.revenue[name],
                "resolves": record.resolves.get(name),
                "first_resolve": record.first_resolve.get(name),
                "breakdown": breakdowns[name]._asdict(),
                **{key: getattr(record, key)[name] for key in SETTLED if record.empty},
                **(
                    {"causes": record.causes()[name]._asdict()}
                    if not is_textbook(record.problem)
                    else {}
                ),
                **{key: getattr(record, key)[name] for key in LOAD if record.blocking},
            }
            for name, info in record.policies.items()
        ],
    }
    if is_newest:
        document |= {"split": record.split, "runs": record.runs}
    if record.penalised_se:
        document["penalised_se"] = record.penalised_se
    if record.calendar is not None:
        document["calendar"] = record.calendar._asdict() | {
            "dates": [str(date) for date in record.calendar.dates],
            "curves": record.calendar.curves._asdict(),
            "expected_curves": record.calendar.expected_curves._asdict(),
        }
    if record.cautions:
        document["cautions"] = record.cautions
    if record.reading is not None:
        table = record.reading._asdict()
        document |= {"cautions": record.cautions, "as_sold": record.as_sold, "reading": table}
    with atomic_file(path) as file:
        file.writelines(piece.encode() for piece in _json_pieces(document))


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
    """The arguments of `Record`, from a saved result."""
    document = read_json(Path(path), limits.RESULT_BYTES, "a saved result")
    if document.get("kind") != _KIND:
        raise InputError(f"{path} is not a saved result. Write one with rm-gym evaluate --out.")
    check_format(document.get("format"), FORMAT, path)
    try:
        return _record_fields(document)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{path} is damaged ({type(error).__name__}: {error}). Copy or save it again."
        ) from None


def _record_fields(document: dict[str, Any]) -> dict[str, Any]:
    problem = _problem_from(document["problem"])
    policies = {str(entry["name"]): entry for entry in document["policies"]}
    shape = (len(document["hindsight"]),)
    if not policies or not shape[0]:
        raise ValueError("it has no policies or no episodes")

    def column(key: str, gaps: bool = False) -> dict[str, Floats]:
        return {
            name: _array(entry[key], shape, gaps)
            for name, entry in policies.items()
            if entry[key] is not None or key in ("revenue", *SETTLED)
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
        **{key: column(key) for key in SETTLED if is_settled(problem)},
        **{
            key: {name: _array(entry[key], (size,)) for name, entry in policies.items()}
            for key, size in zip(LOAD, problem.usage.shape[::-1], strict=True)
            if problem.holding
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
    if is_textbook(problem):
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
