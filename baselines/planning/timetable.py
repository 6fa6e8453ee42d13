"""The times at which a rule re-solves, where those are set in advance.

The times cut the horizon into *stages*. A rule acts only when a request arrives, so it re-solves at
the first request of a new stage. For example, `resolves=3` gives the times 0.25, 0.5 and 0.75. If
requests arrive at 0.2 and 0.6, the second causes a single re-solve, and finds the rule in stage 2.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.model.demand_curve import tabulate
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import whole_number

_MOST_RESOLVES = 100_000


class Timetable(NamedTuple):
    """The times to re-solve, and how far an episode has come through them."""

    times: Floats  # [re-solve] in rising order
    stage: Ints  # [1] how many of the times have passed; a rule sets it to 0 in `start`

    def advance_to(self, time: float) -> bool:
        """Move on to the stage that holds `time`, and say whether that is a new stage."""
        is_new_stage = False
        while self.stage[0] < len(self.times) and self.times[self.stage[0]] <= time:
            self.stage[0] += 1
            is_new_stage = True
        return is_new_stage


def new_timetable(times: Floats) -> Timetable:
    return Timetable(frozen(np.array(times, dtype=np.float64)), stage=np.zeros(1, np.int64))


def evenly_spaced(resolves: int) -> Timetable:
    """Return the timetable that cuts the horizon into `resolves + 1` equal stages."""
    resolves = whole_number("resolves", resolves, most=_MOST_RESOLVES)
    return new_timetable(np.arange(1, resolves + 1) / (resolves + 1))


def times_with_requests_to_come(problem: Problem, requests: Floats) -> Floats:
    """Return the time at which each of these numbers of requests is still expected."""
    curve = demand_curve_of(problem)
    knots = np.append(0.0, curve.ends)
    requests_after_knots = tabulate(curve, knots).sum(axis=1)
    # The demand to come falls over time, and `interp` needs values that rise.
    times: Floats = np.interp(-requests, -requests_after_knots, knots)
    return times
