"""The acceptances that a result keeps, and their entry in its file.

A file holds neither the episodes nor the decisions, so it keeps the counts of a few classes. Most
cells of a grid are 0, and so the counts are *packed*: as little-endian unsigned integers of as few
bytes as will do, compressed by zlib and written in Base64. They stay packed in memory too, until
somebody asks for them.
"""

import base64
import math
import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.results.acceptance import Acceptance, NoAcceptanceError
from rm_gym.results.state_grid import MOST_ROWS, MOST_TIME_BINS, StateGrid
from rm_gym.results.storage import JsonObject
from rm_gym.support.arrays import Ints
from rm_gym.support.errors import shown, whole_number

_COUNT_WIDTHS = (1, 2, 4, 8)  # in bytes

AcceptanceTable = list[list[Acceptance]]  # [class][policy]
PackedCounts = str  # the array [rejected or accepted, time bin, capacity row]


class KeptClass(NamedTuple):
    """One class's grid, and each policy's counts in it."""

    grid: StateGrid
    counts: dict[str, PackedCounts]


class AcceptanceSource(Protocol):
    """Where a result gets its acceptances. Either member may raise a `NoAcceptanceError`."""

    @property
    def kept(self) -> "KeptAcceptances":
        """The counts of the most telling classes, which serve the report and the saved file."""

    def acceptances(self, policies: Sequence[str], classes: Sequence[int]) -> AcceptanceTable:
        """Return the acceptance of each of these classes by each of these policies."""


@dataclass(frozen=True)
class KeptAcceptances:
    """The `AcceptanceSource` of a loaded result, which has the counts of a few classes.

    Attributes:
        class_names: The names of all the problem's classes, for errors.
        episodes: How many episodes were counted.
        default_classes: The classes that a picture shows by default.
        classes: The counts, by the class's number.
    """

    class_names: tuple[str, ...]
    episodes: int
    default_classes: list[int]
    classes: dict[int, KeptClass]

    @property
    def kept(self) -> "KeptAcceptances":
        return self

    def acceptances(self, policies: Sequence[str], classes: Sequence[int]) -> AcceptanceTable:
        return [[self._acceptance(policy, j) for policy in policies] for j in classes]

    def _acceptance(self, policy: str, j: int) -> Acceptance:
        if j not in self.classes:
            names = ", ".join(shown(self.class_names[other]) for other in self.classes)
            raise NoAcceptanceError(
                f"The class {shown(self.class_names[j])} was left out when this result was saved, "
                f"to keep the file small. Choose from {names}, or evaluate again."
            )
        grid, counts = self.classes[j]
        rejected, accepted = _unpacked(counts[policy], grid)
        return Acceptance(
            policy=policy,
            customer_class=j,
            resource=grid.resource,
            requests=rejected + accepted,
            accepted=accepted,
            time_edges=grid.time_edges(),
            capacity_edges=grid.capacity_edges(),
            episodes=self.episodes,
        )


def packed(requests: Ints, accepted: Ints) -> PackedCounts:
    """Return the counts of one grid as text."""
    # The pair (rejected, accepted) has more zeros than (requests, accepted), so it packs smaller.
    counts = np.array([requests - accepted, accepted])
    width = np.min_scalar_type(counts.max()).itemsize
    content = counts.astype(f"<u{width}").tobytes()
    return base64.b64encode(zlib.compress(content)).decode()


def _unpacked(text: PackedCounts, grid: StateGrid) -> Ints:
    """Return the array that `packed` wrote, or raise a `ValueError`."""
    shape = (2, grid.time_bins, grid.rows)
    cells = math.prod(shape)
    most_bytes = cells * max(_COUNT_WIDTHS)  # With a limit, a damaged file cannot fill the memory.
    decompressor = zlib.decompressobj()
    try:
        content = decompressor.decompress(base64.b64decode(text), max_length=most_bytes + 1)
    except zlib.error as error:
        raise ValueError(f"its counts of acceptance cannot be unpacked: {error}") from None
    width, extra_bytes = divmod(len(content), cells)
    if width not in _COUNT_WIDTHS or extra_bytes or not decompressor.eof:
        raise ValueError(f"its counts of acceptance should have the shape {shape}")
    return np.frombuffer(content, f"<u{width}").reshape(shape).astype(np.int64)


def acceptance_entry(kept: KeptAcceptances) -> JsonObject:
    """Return the acceptances as a result's file has them."""
    return {
        "episodes": kept.episodes,
        "shown": kept.default_classes,
        "classes": [
            {"class": j, **grid._asdict(), "counts": counts}
            for j, (grid, counts) in kept.classes.items()
        ],
    }


def acceptances_from_entry(
    entry: JsonObject, problem: Problem, policies: Collection[str]
) -> KeptAcceptances:
    """Return what `acceptance_entry` stored. A damaged entry raises an error at once."""
    classes = {}
    for class_entry in entry["classes"]:
        j = whole_number("class", class_entry["class"], most=problem.num_classes - 1)
        grid = _grid_from_entry(class_entry, problem)
        counts = {policy: str(class_entry["counts"][policy]) for policy in policies}
        for text in counts.values():
            _unpacked(text, grid)
        classes[j] = KeptClass(grid, counts)
    default_classes = [whole_number("shown", j) for j in entry["shown"]]
    if not default_classes or not classes.keys() >= set(default_classes):
        raise ValueError("it lacks the counts of acceptance that its picture shows")
    episodes = whole_number("episodes", entry["episodes"], least=1)
    return KeptAcceptances(problem.class_names, episodes, default_classes, classes)


def _grid_from_entry(entry: JsonObject, problem: Problem) -> StateGrid:
    grid = StateGrid(
        resource=whole_number("resource", entry["resource"], most=problem.num_resources - 1),
        time_bins=whole_number("time_bins", entry["time_bins"], least=1, most=MOST_TIME_BINS),
        rows=whole_number("rows", entry["rows"], least=1, most=MOST_ROWS),
        bottom=float(entry["bottom"]),
        row_height=float(entry["row_height"]),
    )
    if not (math.isfinite(grid.bottom) and 0 < grid.row_height < math.inf):
        raise ValueError("its rows of capacity have no proper edges")
    return grid
