"""The ratio test, which chooses the variable that enters the basis.

The leaving row's variable is out of its bounds by some *excess*. For any other variable:

- Its *slope* is how much the excess grows when the variable rises by one unit. Up to their sign,
  the slopes are the leaving row of the simplex tableau.
- It is a *candidate* if moving it off its side lowers the excess: it is at its bound with a
  positive slope, or at zero with a negative one.
- Its *ratio* is its reduced cost over its slope, which is the revenue lost per unit of excess that
  it removes.
- Its *repair* is the excess that it removes by moving all the way to its other side.

The plain test brings in the candidate with the lowest ratio. Ours is the long-step test, which
saves pivots. It takes candidates from the cheapest up, until their repairs cover the excess. The
last one enters, and the others only flip to their other side. With an excess of 70, and candidates
whose (ratio, repair) are (90, 60), (130, 30) and (200, 10), the first flips and the second enters.

Two ratios that differ by less than their noise are tied, and the later objectives decide. The *row
size* is the largest cell of the leaving row of the inverse, with each resource in units of its
largest use. A slope is large or small relative to the row size times the variable's column size.
"""

import math

import numpy as np

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import list_members, signed
from rm_gym.lp.basis import Basis, reduced_cost
from rm_gym.lp.program import OBJECTIVES, REVENUE, Program, bound_of, num_classes
from rm_gym.lp.rounding import DUAL_NOISE, SUM_NOISE
from rm_gym.support.arrays import TINY, Indices, Records

_SLOPE_NOISE = 1e-12  # A relative slope up to this counts as 0.
_MOST_DRIFT = 5e-14  # A relative slope that should be 0 and exceeds this shows a worn inverse.
_LITTLE_WEAR = 20  # Rebuilding an inverse with less wear would gain little.
_WORN_OUT = 1_000_000  # This much wear forces a rebuild.

# After `_FEW_FLIPS`, if more than `_FEW_CANDIDATES` are left, the rest are searched in bulk.
_FEW_FLIPS = 3
_FEW_CANDIDATES = 12
_MOST_CUTS = 8
_CUT_SHARE = 0.3819660112501051  # It is irrational, so that a cut never falls on a tied price.


@kernel
def choose_entering(
    program: Program, basis: Basis, row: int, resource_count: int, side: float, excess: float
) -> tuple[int, int, float]:
    """Choose the cheapest variables that remove a row's excess beyond its bound on `side`.

    The row's resources must be listed. Return the entering variable's place among the program's
    candidates, the count of candidates, and the row size. The candidates after that place must
    flip. A count of 0 means that nothing can repair the row.
    """
    uses_shortlist = program.status[0]["has_shortlist"]
    resources = program.listed_resources[:resource_count]
    while True:  # The loop runs a second time, over all classes, if the shortlist did not suffice.
        variables_found, row_size = _sum_slopes(
            program, basis, row, resources, side, uses_shortlist
        )
        count, total_repair = _list_candidates(program, basis, row, variables_found, row_size)
        place = _take_cheapest(program, basis, count, excess)
        if not uses_shortlist:
            return place, count, row_size
        # A dual that moves by more than its leeway might pass a class that is off the shortlist.
        is_safe = total_repair >= excess
        step = program.candidates[place]["ratio_high"]
        for resource in resources:
            dual_change = step * abs(basis.inverse[resource, row])
            is_safe &= dual_change <= program.resources[resource]["leeway"]
        if is_safe:
            return place, count, row_size
        uses_shortlist = False


@inline
def _sum_slopes(
    program: Program, basis: Basis, row: int, resources: Indices, side: float, uses_shortlist: bool
) -> tuple[np.uint64, float]:
    """Sum the slopes of the variables that use these resources, and list those variables.

    Return their count and the row size.
    """
    constraints = program.constraints
    listed = program.listed_variables
    offsets = program.spare_list
    found = np.uint64(0)
    row_size = 0.0
    for resource in resources:
        weight = -side * basis.inverse[resource, row]
        first = constraints.starts[resource]
        slack = program.variables[num_classes(program) + resource]
        # A slack's column size is 1 over the resource's largest use.
        row_size = max(row_size, abs(weight) / slack["column_size"])
        entry_count = signed(constraints.starts[resource + 1] - first)
        if uses_shortlist:
            entry_count = list_members(program.shortlist[resource], offsets)
        for index in range(entry_count):
            entry = first + (offsets[index] if uses_shortlist else np.uint32(index))
            variable = constraints.variables[entry]
            term = weight * constraints.amounts[entry]
            sums = program.variables[variable]
            # Each is written, and kept only if this is its first term. That needs no branch.
            listed[found] = variable
            found += np.uint64(sums["slope_magnitude"] == 0.0)
            sums["slope"] += term
            sums["slope_magnitude"] += abs(term) + TINY
    return found, row_size


@inline
def _list_candidates(
    program: Program, basis: Basis, row: int, variables_found: np.uint64, row_size: float
) -> tuple[int, float]:
    """Find the candidates among the listed variables, and clear the summed slopes.

    Return the count of candidates and the sum of their repairs. If the slopes show that the inverse
    has drifted, mark it as worn out.
    """
    candidates = program.candidates
    # Of the basic variables only the leaving one has a true slope, and it is no candidate.
    program.variables[basis.rows[row]["variable"]]["slope"] = 0.0
    count = np.uint64(0)
    drift = 0.0
    for variable in program.listed_variables[:variables_found]:
        sums = program.variables[variable]
        slope = sums["slope"]
        magnitude = sums["slope_magnitude"]
        sums["slope"] = 0.0
        sums["slope_magnitude"] = 0.0
        noise = max(SUM_NOISE * magnitude, _SLOPE_NOISE * row_size * sums["column_size"])
        # Each is written, and kept only if it is a candidate. That needs no branch.
        candidates[count]["variable"] = variable
        candidates[count]["slope"] = slope
        side = basis.variables[variable]["side"]
        count += np.uint64(slope * side > noise)
        # The other basic variables' slopes would be 0 but for the inverse's rounding error.
        is_basic = 1.0 - abs(side)  # The side is 0 for a basic variable, and otherwise ±1.
        beyond_limit = abs(slope) - _MOST_DRIFT * row_size * sums["column_size"]
        drift = max(drift, beyond_limit * is_basic)
    if drift > 0.0 and basis.wear[0] >= _LITTLE_WEAR:
        basis.wear[0] = _WORN_OUT

    total_repair = 0.0
    for place in range(count):
        candidate = candidates[place]
        reduced, magnitude = reduced_cost(program, basis, REVENUE, candidate["variable"])
        per_slope = 1.0 / candidate["slope"]
        ratio = reduced * per_slope
        noise = DUAL_NOISE * magnitude * abs(per_slope)
        candidate["ratio_low"] = ratio - noise
        candidate["ratio_high"] = ratio + noise
        candidate["repair"] = abs(candidate["slope"]) * bound_of(program, candidate["variable"])
        total_repair += candidate["repair"]
    return signed(count), total_repair


@inline
def _take_cheapest(program: Program, basis: Basis, count: int, excess: float) -> int:
    """Move the cheapest candidates to the end of their list, until their repairs cover the excess.

    Return the place of the last one that was moved. This is a selection sort that stops early,
    since most steps need only one or two candidates.
    """
    candidates = program.candidates
    place = count  # The candidates from here on are taken.
    while place > 0 and excess > 0.0:
        if place == count - _FEW_FLIPS and place > _FEW_CANDIDATES:
            place, excess = _take_in_bulk(candidates, place, excess)
        best = 0
        best_high = candidates[0]["ratio_high"]
        for rival in range(1, place):
            # The rival wins if it is clearly cheaper, or is tied and wins the tie.
            if candidates[rival]["ratio_low"] <= best_high and (
                candidates[rival]["ratio_high"] < candidates[best]["ratio_low"]
                or _wins_tie(program, basis, rival, best)
            ):
                best = rival
                best_high = candidates[rival]["ratio_high"]
        place -= 1
        _swap(candidates, best, place)
        excess -= candidates[place]["repair"]
    return place


@inline
def _take_in_bulk(candidates: Records, count: int, excess: float) -> tuple[int, float]:
    """Move many cheap candidates to the end at once, but too few to cover the excess.

    Each round cuts the range of ratios in two, as a quickselect does. Return the count of
    candidates that are left, and the excess that is left.
    """
    low = math.inf
    high = -math.inf
    for place in range(count):
        low = min(low, candidates[place]["ratio_low"])
        high = max(high, candidates[place]["ratio_low"])
    first = 0  # The candidates before this place are too dear to matter.
    for _ in range(_MOST_CUTS):
        if count - first <= _FEW_FLIPS:
            break
        cut = low + _CUT_SHARE * (high - low)
        cheap_repair = 0.0
        first_cheap = count
        for place in range(count - 1, first - 1, -1):
            # Each is swapped, and the boundary moves only for a cheap one. That needs no branch.
            is_cheap = candidates[place]["ratio_high"] < cut
            cheap_repair += candidates[place]["repair"] if is_cheap else 0.0
            _swap(candidates, place, first_cheap - 1)
            first_cheap -= is_cheap
        if cheap_repair < excess and first_cheap > 0:  # All the cheap ones flip.
            count = first_cheap
            excess -= cheap_repair
            low = cut
        else:  # The entering variable is among the cheap ones.
            first = first_cheap
            high = cut
    return count, excess


@inline
def _swap(candidates: Records, first: int, second: int) -> None:
    """Swap two candidates. A record is only a view, so this goes field by field."""
    one = candidates[np.uint64(first)]
    other = candidates[np.uint64(second)]
    one["variable"], other["variable"] = other["variable"], one["variable"]
    one["slope"], other["slope"] = other["slope"], one["slope"]
    one["repair"], other["repair"] = other["repair"], one["repair"]
    one["ratio_low"], other["ratio_low"] = other["ratio_low"], one["ratio_low"]
    one["ratio_high"], other["ratio_high"] = other["ratio_high"], one["ratio_high"]


@inline
def _wins_tie(program: Program, basis: Basis, place: int, other_place: int) -> bool:
    """Say whether a candidate's ratio is below another's, by the objectives after revenue."""
    one = program.candidates[place]
    other = program.candidates[other_place]
    for objective in range(REVENUE + 1, OBJECTIVES):
        reduced, magnitude = reduced_cost(program, basis, objective, one["variable"])
        other_reduced, other_magnitude = reduced_cost(program, basis, objective, other["variable"])
        gap = reduced / one["slope"] - other_reduced / other["slope"]
        gap_magnitude = magnitude / abs(one["slope"]) + other_magnitude / abs(other["slope"])
        if abs(gap) > DUAL_NOISE * gap_magnitude:
            return bool(gap < 0.0)
    return False
