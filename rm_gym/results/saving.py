"""Writing a result's file, in the format that `storage.py` describes.

`Result.save` calls this with its fields by name, since this module cannot import the class that
imports it.
"""

import json
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from rm_gym.kinds import Kind, kind_of
from rm_gym.results.acceptance import NoAcceptanceError
from rm_gym.results.acceptance_file import acceptance_entry
from rm_gym.results.details import Calendar
from rm_gym.results.storage import FILE_KIND, JsonObject, problem_entry
from rm_gym.support.errors import InputWarning, OpeningCaution
from rm_gym.support.files import PathLike, atomic_file

_FORMAT_WITH_RUNS = 3  # Training runs, splits and a table's reading all need this format.
# These fields are stored as they are.
_PLAIN_FIELDS = ("version", "seed", "replayed", "integer", "fluid_bound", "bounds", "notes")


def write_fields(fields: Mapping[str, Any], path: PathLike) -> None:
    """Save the fields of a `Result`, whose losses must have been traced."""
    write_document(document_of(fields), path)


def write_document(document: JsonObject, path: PathLike) -> None:
    """Write JSON that may hold NumPy arrays, whole or not at all."""
    with atomic_file(path) as file:
        file.writelines(piece.encode() for piece in _json_pieces(document))


def document_of(fields: Mapping[str, Any]) -> JsonObject:
    """Arrange the fields as the file has them. Arrays stay arrays until they are written."""
    problem = fields["problem"]
    forecast = fields["forecast"]
    reading = fields["reading"]
    kind = kind_of(problem, forecast)
    format_number = kind.oldest_result_format
    if reading is not None or fields["runs"] or fields["split"] != "evaluation":
        format_number = max(format_number, _FORMAT_WITH_RUNS)
    document = {
        "format": format_number,
        "kind": FILE_KIND,
        **{key: fields[key] for key in _PLAIN_FIELDS},
        "problem": problem_entry(problem),
        "forecast": None if forecast is None else problem_entry(forecast),
        "hindsight": fields["hindsight"],
        "policies": [_policy_entry(fields, name, kind) for name in fields["policies"]],
    }
    if format_number >= _FORMAT_WITH_RUNS:
        document["split"] = fields["split"]
        document["runs"] = fields["runs"]
    if fields["penalised_se"]:
        document["penalised_se"] = fields["penalised_se"]
    if fields["calendar"] is not None:
        document["calendar"] = _calendar_entry(fields["calendar"])
    if fields["cautions"] or reading is not None:
        document["cautions"] = fields["cautions"]
    if openings := [note for note in fields["cautions"] if isinstance(note, OpeningCaution)]:
        document["opening_cautions"] = openings
    if reading is not None:
        document["as_sold"] = fields["as_sold"]
        document["reading"] = reading._asdict()
    if fields.get("_acceptances") is not None:  # An earlier release's pickle lacks the field.
        try:
            document["acceptance"] = acceptance_entry(fields["_acceptances"].kept)
        except NoAcceptanceError as error:  # The rest of the result is still worth saving.
            message = f"The result is saved without the pictures of its policies. {error}"
            warnings.warn(message, InputWarning, stacklevel=4)
    return document


def _policy_entry(fields: Mapping[str, Any], name: str, kind: Kind) -> JsonObject:
    """Gather all that the result has on one policy."""
    losses = fields["_losses"][name]
    entry = {
        "name": name,
        **asdict(fields["policies"][name]),
        "revenue": fields["revenue"][name],
        "resolves": fields["resolves"].get(name),
        "first_resolve": fields["first_resolve"].get(name),
        "breakdown": losses.breakdown._asdict(),
    }
    for column in kind.episode_columns:
        entry[column] = fields[column][name]
    if kind.words.other_causes:  # Without other causes, all follow from the breakdown.
        entry["causes"] = losses.causes._asdict()
    for column in kind.overall_columns:
        entry[column] = fields[column][name]
    return entry


def _calendar_entry(calendar: Calendar) -> JsonObject:
    return {
        "dates": [str(date) for date in calendar.dates],
        "horizon": calendar.horizon,
        "requests": calendar.requests,
        "expected_requests": calendar.expected_requests,
        "curves": calendar.curves._asdict(),
        "expected_curves": calendar.expected_curves._asdict(),
    }


def _json_pieces(value: object) -> Iterator[str]:
    """Yield the value's JSON piece by piece, with null for each NaN in an array.

    Only one array at a time then stands in memory as text, which matters with a million episodes.
    """
    if isinstance(value, np.ndarray):
        yield json.dumps(value.tolist(), separators=(",", ":")).replace("NaN", "null")
    elif isinstance(value, dict):
        yield "{"
        for position, (key, part) in enumerate(value.items()):
            if position > 0:
                yield ","
            yield f"{json.dumps(key)}:"
            yield from _json_pieces(part)
        yield "}"
    elif isinstance(value, list):
        yield "["
        for position, part in enumerate(value):
            if position > 0:
                yield ","
            yield from _json_pieces(part)
        yield "]"
    else:
        yield json.dumps(value, allow_nan=False)
