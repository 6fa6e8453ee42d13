"""Which variable enters the basis: the long-step, lexicographic ratio test."""

import math

import numpy as np

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import list_members, signed
from rm_gym.lp.basis import BASIC, CANCELLATION, DUAL_NOISE, Basis, reduced_cost
from rm_gym.lp.program import OBJECTIVES, REVENUE, Program, bound_of, num_classes
from rm_gym.support.arrays import Indices, Records

_SLOPE_NOISE = 1e-12
_MOST_DRIFT = 5e-14
_YOUNG, _WORN_OUT = 20, 1_000_000  # Ages of the inverse; rebuilding a young one would gain little.
_FEW_FLIPS = 3  # After these, the rest of a long step is searched in bulk.
_FEW_CANDIDATES = 12
_SPLIT = 0.3819660112501051  # Irrational, so that a cut never falls on a tied price.


@kernel
def choose_entering(
    program: Program, basis: Basis, row: int, width: int, side: float, excess: float
) -> tuple[int, int, float]:
    """Repair the row's `excess` beyond its bound on `side` with the cheapest variables.

    The row's `width` resources are listed.
    Returns the entering variable's place among the candidates, their count, and the size of the
    pivot row. Candidates after it are cheaper but too small for the whole repair; they only flip
    to their other bound.
    """
    is_shortlisted, resources = program.status[0]["has_shortlist"], program.listed_resources[:width]
    while True:
        count, row_size, repair = _list_candidates(
            program, basis, row, resources, side, is_shortlisted
        )
        place = _pass_cheapest(program, basis, count, excess)
        # A longer step of the duals might pass a class that is off the shortlist.
        is_safe, step = repair >= excess, program.candidates[place]["ceiling"]
        if is_shortlisted:
            for resource in resources:
                is_safe &= (
                    step * abs(basis.inverse[resource, row])
                    <= program.resources[resource]["leeway"]
                )
        if is_safe or not is_shortlisted:
            return place, count, row_size
        is_shortlisted = False


@inline
def _pass_cheapest(program: Program, basis: Basis, count: int, excess: float) -> int:
    """Move the cheapest candidates to the end until they cover the excess, and give the last."""
    candidates, place = program.candidates, count
    while place > 0 and excess > 0.0:
        if place == count - _FEW_FLIPS and place > _FEW_CANDIDATES:
            place, excess = _flip_in_bulk(candidates, place, excess)
        best, ceiling = 0, candidates[0]["ceiling"]
        for rival in range(1, place):
            if candidates[rival]["floor"] <= ceiling and (
                candidates[rival]["ceiling"] < candidates[best]["floor"]
                or _wins_tie(program, basis, rival, best)
            ):
                best, ceiling = rival, candidates[rival]["ceiling"]
        place -= 1
        _swap(candidates, best, place)
        excess -= candidates[place]["repair"]
    return place


@inline
def _list_candidates(
    program: Program, basis: Basis, row: int, resources: Indices, side: float, shortlisted: bool
) -> tuple[int, float, float]:
    """The variables that repair the row when moved off their bound.

    Returns their count, the size of the pivot row, and how much they could repair together.
    """
    rows, candidates = program.rows, program.candidates
    touched, places, found = program.listed_variables, program.listed_entries, np.uint64(0)
    row_size = 0.0
    for resource in resources:
        weight, first = -side * basis.inverse[resource, row], rows.starts[resource]
        slack = program.variables[num_classes(program) + resource]
        row_size = max(row_size, abs(weight) / slack["size"])
        length = signed(rows.starts[resource + 1] - first)
        if shortlisted:
            length = list_members(program.shortlist[resource], places)
        for place in range(length):
            entry = first + (places[place] if shortlisted else np.uint32(place))
            variable, term = rows.resources[entry], weight * rows.amounts[entry]
            summed = program.variables[variable]
            # Written either way and kept by counting, which needs no unpredictable branch.
            touched[found] = variable
            found += np.uint64(summed["sum_size"] == 0.0)
            summed["sum"] += term
            summed["sum_size"] += abs(term) + 1e-300
    count, repair, drift = np.uint64(0), 0.0, 0.0
    leaving = basis.rows[row]["variable"]
    for variable in touched[:found]:
        summed = program.variables[variable]
        slope, size = summed["sum"], summed["sum_size"]
        summed["sum"] = summed["sum_size"] = 0.0
        noise = max(CANCELLATION * size, _SLOPE_NOISE * row_size * summed["size"])
        candidates[count]["variable"], candidates[count]["slope"] = variable, slope
        place_side = basis.places[variable]["side"]
        count += np.uint64(slope * place_side > noise)
        # The other basic variables' slopes would be 0 but for the inverse's rounding error.
        is_other_basic = (place_side == BASIC) & (variable != leaving)
        drift = max(drift, (abs(slope) - _MOST_DRIFT * row_size * summed["size"]) * is_other_basic)
    if drift > 0.0 and basis.age[0] >= _YOUNG:
        basis.age[0] = _WORN_OUT
    for place in range(count):
        candidate = candidates[place]
        reduced, size = reduced_cost(program, basis, REVENUE, candidate["variable"])
        per_unit = 1.0 / candidate["slope"]
        ratio, noise = reduced * per_unit, DUAL_NOISE * size * abs(per_unit)
        candidate["floor"], candidate["ceiling"] = ratio - noise, ratio + noise
        candidate["repair"] = abs(candidate["slope"]) * bound_of(program, candidate["variable"])
        repair += candidate["repair"]
    return signed(count), row_size, repair


@inline
def _flip_in_bulk(candidates: Records, count: int, excess: float) -> tuple[int, float]:
    """Move cheap candidates that cannot finish the repair to the end, by bisecting on cost.

    Returns the count and the excess that are left.
    """
    low, high = math.inf, -math.inf
    for place in range(count):
        low, high = min(low, candidates[place]["floor"]), max(high, candidates[place]["floor"])
    first = 0  # Those before it are too dear to matter.
    for _ in range(8):
        if count - first <= _FEW_FLIPS:
            break
        cut, repair, cheap = low + _SPLIT * (high - low), 0.0, count
        for place in range(count - 1, first - 1, -1):
            is_cheap = candidates[place]["ceiling"] < cut
            repair += candidates[place]["repair"] if is_cheap else 0.0
            _swap(candidates, place, cheap - 1)
            cheap -= is_cheap
        if repair < excess and cheap > 0:
            count, excess, low = cheap, excess - repair, cut
        else:
            first, high = cheap, cut
    return count, excess


@inline
def _swap(candidates: Records, first: int, second: int) -> None:
    one, other = candidates[np.uint64(first)], candidates[np.uint64(second)]
    one["variable"], other["variable"] = other["variable"], one["variable"]
    one["slope"], other["slope"] = other["slope"], one["slope"]
    one["repair"], other["repair"] = other["repair"], one["repair"]
    one["floor"], other["floor"] = other["floor"], one["floor"]
    one["ceiling"], other["ceiling"] = other["ceiling"], one["ceiling"]


@inline
def _wins_tie(program: Program, basis: Basis, place: int, rival_place: int) -> bool:
    """Whether a candidate is the cheaper by the later objectives."""
    one, rival = program.candidates[place], program.candidates[rival_place]
    for objective in range(REVENUE + 1, OBJECTIVES):
        cost, size = reduced_cost(program, basis, objective, one["variable"])
        rival_cost, rival_size = reduced_cost(program, basis, objective, rival["variable"])
        gap = cost / one["slope"] - rival_cost / rival["slope"]
        if abs(gap) > DUAL_NOISE * (size / abs(one["slope"]) + rival_size / abs(rival["slope"])):
            return bool(gap < 0.0)
    return False
