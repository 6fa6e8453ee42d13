"""The values of the variables under a basis, and how far each is out of its bounds.

A variable that is not basic is at zero or at its bound. The basic ones take up what is left:

    basic values = B⁻¹ (capacities - loads),

where a resource's load is what the classes at their bounds use of it. `compute_values` works this
out afresh. `follow_capacities`, `move_values` and `flip` update it, which is quicker but lets
rounding error build up, so the program counts their updates. Loads and values have the two parts
that program.py describes.
"""

import numpy as np

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import list_members, set_member, signed
from rm_gym.lp.basis import AT_BOUND, BASIC, AnyBasis, Basis
from rm_gym.lp.inverse import load_column
from rm_gym.lp.program import REVENUE, Program, bound_of, num_classes
from rm_gym.lp.rounding import difference
from rm_gym.support.arrays import TINY

_VALUE_NOISE = 1e-12  # A value's noise is this share of its magnitude.
_WHOLE_NOISE = 1e-11  # Sales this close to a whole number, in relative terms, are whole.


@inline
def allocation_of(program: Program, basis: AnyBasis, j: int) -> float:
    """Return the sales of class j in the latest solution.

    Sales within their noise of 0 or of the demand are returned as exactly that, because policies
    ask whether a class is served in full or not at all.
    """
    state = basis.variables[j]
    bound = bound_of(program, j)
    if state["side"] != BASIC:
        return bound if state["side"] == AT_BOUND else 0.0
    row = basis.rows[state["row"]]
    if row["value"] <= row["noise"]:
        return 0.0
    return bound if row["value"] >= bound - row["noise"] else float(row["value"])


@inline
def snapped(sales: float) -> float:
    """Return the sales, as a whole number if they differ from one only by rounding."""
    whole = float(np.rint(sales))
    return whole if abs(sales - whole) <= _WHOLE_NOISE * sales else sales


@inline
def dual_of(basis: Basis, resource: int) -> float:
    """Return the resource's dual price in revenue. Rounding can leave it just below 0."""
    return float(basis.duals[REVENUE, resource]["value"])


@inline
def compute_values(program: Program, basis: AnyBasis) -> None:
    """Compute the loads afresh, and each row's two parts, noise and edge weight."""
    constraints = program.constraints
    status = program.status[0]
    for row in range(len(basis.rows)):
        basic = basis.rows[row]
        basic["base"] = 0.0
        basic["rate"] = 0.0
        basic["noise"] = 0.0
        basic["edge_weight"] = 0.0
    for resource in range(len(basis.rows)):
        state = program.resources[resource]
        # Otherwise no side and no bound has changed, and the load still holds.
        if status["updates"] > 0 or not status["is_current"]:
            load_base = 0.0
            load_rate = 0.0
            slack_entry = constraints.starts[resource + 1] - 1
            for entry in range(constraints.starts[resource], slack_entry):
                j = constraints.variables[entry]
                # The second factor is 1 for a class at its bound, and 0 for any other.
                amount = constraints.amounts[entry] * max(basis.variables[j]["side"], 0.0)
                load_base += amount * program.variables[j]["base"]
                load_rate += amount * program.variables[j]["rate"]
            state["load_base"] = load_base
            state["load_rate"] = load_rate
        load = status["clock"] * state["load_rate"] + state["load_base"]
        state["counted_capacity"] = state["capacity"]
        state["noise"] = _VALUE_NOISE * (state["capacity"] + load)
        row_count = list_members(basis.nonzero_rows[resource], program.listed_rows)
        for row in program.listed_rows[:row_count]:
            weight = basis.inverse[resource, row]
            basic = basis.rows[row]
            basic["base"] += weight * (state["capacity"] - state["load_base"])
            basic["rate"] -= weight * state["load_rate"]
            basic["noise"] += abs(weight) * state["noise"]
            basic["edge_weight"] += weight * weight
    status["updates"] = 0
    status["is_current"] = True


@inline
def largest_load(program: Program) -> float:
    """Return the most that all demand would take of any resource, in units of its largest use."""
    constraints = program.constraints
    largest = 0.0
    for resource in range(len(program.resources)):
        load = 0.0
        slack_entry = constraints.starts[resource + 1] - 1
        for entry in range(constraints.starts[resource], slack_entry):
            load += constraints.amounts[entry] * bound_of(program, constraints.variables[entry])
        # A slack's column size is 1 over the resource's largest use.
        slack = program.variables[num_classes(program) + resource]
        largest = max(largest, load * slack["column_size"])
    return largest


@inline
def follow_capacities(program: Program, basis: Basis) -> None:
    """Update the basic values for the capacities that have changed."""
    for resource in range(len(basis.rows)):
        state = program.resources[resource]
        if state["capacity"] != state["counted_capacity"]:
            change = state["capacity"] - state["counted_capacity"]
            state["counted_capacity"] = state["capacity"]
            row_count = list_members(basis.nonzero_rows[resource], program.listed_rows)
            for row in program.listed_rows[:row_count]:
                basis.rows[row]["base"] += basis.inverse[resource, row] * change
            program.status[0]["updates"] += 1


@inline
def rank_row(program: Program, basis: AnyBasis, row: int) -> None:
    """Set the row's value at the present clock, and its priority for repair.

    The priority is that of dual steepest edge: the square of the value's excess beyond its bounds,
    over the row's edge weight. It is 0 if the excess is no more than noise.
    """
    basic = basis.rows[row]
    value = program.status[0]["clock"] * basic["rate"] + basic["base"]
    basic["value"] = value
    basic["priority"] = 0.0
    bound = bound_of(program, basic["variable"])
    if 0.0 <= value <= bound:
        return
    excess = max(-value, value - bound)
    scaled_excess = (excess - basic["noise"]) * program.variables[basic["variable"]]["column_size"]
    # Unlike `>`, this is true of NaN, which must not pass for feasible.
    if not scaled_excess <= program.status[0]["noise_floor"]:
        basic["priority"] = excess * excess / abs(basic["edge_weight"]) + TINY
        set_member(program.suspect_rows, signed(row), True)


@inline
def move_values(program: Program, basis: Basis, row_count: int, base: float, rate: float) -> None:
    """Update the basic values for a rise of `base + clock * rate` in another variable.

    That variable's column must be loaded, and `row_count` is the count of rows that it touches.
    """
    for row in program.listed_rows[:row_count]:
        basic = basis.rows[row]
        weight = program.pivot_column[row]
        basic["base"] = difference(basic["base"], base * weight)
        basic["rate"] = difference(basic["rate"], rate * weight)
    program.status[0]["updates"] += 1


@kernel
def flip(program: Program, basis: Basis, j: int) -> None:
    """Move class j from zero to its bound or back, and update the rows that this changes."""
    side = -basis.variables[j]["side"]
    basis.variables[j]["side"] = side
    row_count = load_column(program, basis, j)
    bound = program.variables[j]
    move_values(program, basis, row_count, side * bound["base"], side * bound["rate"])
    for row in program.listed_rows[:row_count]:
        rank_row(program, basis, row)


@inline
def is_still_feasible(program: Program, basis: Basis) -> bool:
    """Set the basic values, and say whether all are within their bounds.

    This is the short cut for a small network whose loads are current. Its plain loops beat the sets
    of bits there.
    """
    is_feasible = True
    clock = program.status[0]["clock"]
    for row in range(len(basis.rows)):
        value = 0.0
        magnitude = 0.0
        for resource in range(len(basis.rows)):
            weight = basis.inverse[resource, row]
            state = program.resources[resource]
            load = clock * state["load_rate"] + state["load_base"]
            value += weight * (state["capacity"] - load)
            magnitude += abs(weight) * (state["capacity"] + load)
        basic = basis.rows[row]
        basic["value"] = value
        basic["noise"] = _VALUE_NOISE * magnitude
        excess = max(-value, value - bound_of(program, basic["variable"]))
        is_feasible &= excess <= basic["noise"]
    return is_feasible
