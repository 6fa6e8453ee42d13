"""The JSON file of a saved sweep, which holds the whole result of each cell."""

from pathlib import Path
from typing import Any, NamedTuple

from rm_gym.results.restoring import fields_in
from rm_gym.results.result import Result
from rm_gym.results.saving import document_of, write_document
from rm_gym.results.storage import NEWEST_FORMAT as NEWEST_RESULT_FORMAT
from rm_gym.studies.sweeps.axes import Axes, CellKey, cells_of, checked_axes, key_of
from rm_gym.support import limits
from rm_gym.support.errors import InputError, check_format, reporting_damage
from rm_gym.support.files import PathLike, check_writable, read_json
from rm_gym.support.terminal import progress_bar

SWEEP_FILE_KIND = "rm-gym sweep"  # The key "kind" tells this file from other JSON.
_NEWEST_FORMAT = 1


class SavedSweep(NamedTuple):
    """What the file holds, which is the fields of a `Sweep`."""

    axes: Axes
    policies: list[str]
    results: dict[CellKey, Result]
    notes: list[str]
    version: str  # of the rm-gym that played it


def write_sweep_file(saved: SavedSweep, path: PathLike, progress: bool) -> None:
    """Write the sweep. The results stand in the order of the cells, with null for a missing one."""
    check_writable(path)  # A wrong path is reported before the slow replays.
    entries = {}
    with progress_bar("Tracing losses, by cell", len(saved.results), progress) as advance:
        for key, result in saved.results.items():
            result.breakdown()  # A saved result holds its losses.
            entries[key] = document_of(vars(result))
            advance(1)
    document = {
        "format": _NEWEST_FORMAT,
        "kind": SWEEP_FILE_KIND,
        "version": saved.version,
        "axes": saved.axes,
        "policies": saved.policies,
        "notes": saved.notes,
        "results": [entries.get(key_of(cell)) for cell in cells_of(saved.axes)],
    }
    write_document(document, path)


def read_sweep_file(path: PathLike) -> SavedSweep:
    """Read a sweep in any known format, and raise `InputError` for any other file."""
    document = read_json(Path(path), limits.RESULT_BYTES, "a saved sweep")
    if document.get("kind") != SWEEP_FILE_KIND:
        raise InputError(f"{path} is not a saved sweep. Write one with rm-gym sweep --out.")
    check_format(document.get("format"), _NEWEST_FORMAT, path)
    entries = document.get("results")
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict):
            check_format(entry.get("format"), NEWEST_RESULT_FORMAT, path)
    with reporting_damage(path):
        return _sweep_in(document)


def _sweep_in(document: dict[str, Any]) -> SavedSweep:
    """Return the document's sweep, or raise a built-in error if it is damaged."""
    axes = checked_axes(document["axes"])
    policies = [str(name) for name in document["policies"]]
    results = {}
    for cell, entry in zip(cells_of(axes), document["results"], strict=True):
        if entry is not None:
            results[key_of(cell)] = Result(**fields_in(entry))
    played = {name for result in results.values() for name in result.revenue}
    if not played or not played.issubset(policies):
        raise ValueError("its results do not match its policies")
    notes = [str(note) for note in document["notes"]]
    return SavedSweep(axes, policies, results, notes, str(document["version"]))
