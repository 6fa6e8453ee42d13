"""The file format of a saved result, which `saving.py` writes and `restoring.py` reads.

A result is one JSON object, whose keys `docs/files.md` lists. It is written in the oldest format
that can hold it, so that older releases can read as much as possible:

- Format 1 holds the textbook problem.
- Format 2 adds real bookings.
- Format 3 adds `holding`, training runs, splits, and how a backtest's table was read.

A key that an older release can ignore, such as `acceptance`, needs no new format.

This file has what both directions share: the format's labels, and how a problem is stored.
"""

from dataclasses import dataclass
from typing import Any, NoReturn

from rm_gym.files.documents import from_document, to_document
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError

NEWEST_FORMAT = 3
FILE_KIND = "rm-gym result"  # The key "kind" has this value, which tells a result from other JSON.

JsonObject = dict[str, Any]


@dataclass(frozen=True)
class _AbsentDemand:
    """Stands for a user's own demand model, whose code a result file does not hold."""

    name: str  # the name of the user's class

    def expected_after(self, rates: Floats, time: float) -> Floats:
        """Return the whole demand at time 0, which needs no model, and refuse any later time."""
        if time == 0:
            return rates
        raise self._refusal()

    def sample(self, rates: Floats, rng: object) -> NoReturn:
        raise self._refusal()

    def _refusal(self) -> InputError:
        return InputError(
            f"A saved result does not hold the code of the demand model {self.name}. "
            "Put it back with problem.replace(demand=...)."
        )


def problem_entry(problem: Problem) -> JsonObject:
    """Return the problem as a result stores it. A user's demand model is stored by name only."""
    demand = problem.demand
    if isinstance(demand, BuiltInDemand):
        return to_document(problem)
    name = demand.name if isinstance(demand, _AbsentDemand) else type(demand).__name__
    return to_document(problem) | {"own_demand": name}


def problem_from_entry(entry: JsonObject) -> Problem:
    """Return the problem that `problem_entry` stored."""
    own_demand_name = entry.pop("own_demand", None)
    demand = None if own_demand_name is None else _AbsentDemand(str(own_demand_name))
    return from_document(entry, "problem", demand)
