"""The notes of a sweep, which say each thing once and name the cells that it concerns."""

from collections.abc import Iterable

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.studies.sweeps.axes import Cell, cell_label
from rm_gym.support.errors import counted, without_details

_MOST_CELLS_NAMED = 3
_ROUNDING = 1e-9


def merged_notes(notes_by_cell: Iterable[tuple[Cell, list[str]]]) -> list[str]:
    """Return the notes of all cells, giving only once a remark that recurs in several.

    Two notes count as one remark if they differ only in numbers and quoted names. A note that every
    cell has, word for word, stands without a place.
    """
    cell_count = 0
    occurrences: dict[tuple[str, str], list[tuple[Cell, str]]] = {}
    for cell, notes in notes_by_cell:
        cell_count += 1
        for note in dict.fromkeys(notes):
            occurrences.setdefault(_remark_in(note), []).append((cell, note))

    merged = []
    for (first_cell, note), *others in occurrences.values():
        if all(other_note == note for _, other_note in others):
            cells = [first_cell, *(cell for cell, _ in others)]
            merged.append(note if len(cells) == cell_count else f"At {_listed(cells)}: {note}")
        else:
            more = counted(len(others), "more cell")
            merged.append(f"At {cell_label(first_cell)}: {note} (Other values hold in {more}.)")
    return merged


def _remark_in(note: str) -> tuple[str, str]:
    """Return what recurring notes share, which is their policy and their text without details.

    In "a1: It has 10 periods.", the policy is "a1". That name is kept whole, or it could not be
    told from "a2".
    """
    policy, colon, _ = note.partition(": ")
    return (policy if colon else "", without_details(note))


def _listed(cells: list[Cell]) -> str:
    text = "; ".join(map(cell_label, cells[:_MOST_CELLS_NAMED]))
    if len(cells) > _MOST_CELLS_NAMED:
        text += f" and {counted(len(cells) - _MOST_CELLS_NAMED, 'more cell')}"
    return text


def notes_on_fractions(problem: Problem) -> list[str]:
    """Warn of a capacity with a fraction that no policy can sell, as a factor easily gives."""
    has_whole_uses = (problem.usage == np.round(problem.usage)).all(axis=1)
    has_fraction = np.abs(problem.capacities - np.round(problem.capacities)) > _ROUNDING
    resources = np.flatnonzero(has_whole_uses & has_fraction)
    if not len(resources):
        return []
    return [
        f"A capacity is {problem.capacities[resources[0]]:g}. No policy can sell the fraction, but "
        "the hindsight LP can, which adds to every regret. Choose factors that give whole units, "
        "or measure against whole sales with integer=True (--integer)."
    ]
