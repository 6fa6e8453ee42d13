"""The values of the variables under a basis."""

import numpy as np

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import list_members
from rm_gym.lp.basis import AT_BOUND, BASIC, Basis, difference, load_column
from rm_gym.lp.program import REVENUE, Program, bound_of, num_classes

_PRIMAL_NOISE, _WHOLE = 1e-12, 1e-11


@inline
def allocation_of(program: Program, basis: Basis, j: int) -> float:
    """The variable's value in the latest solution. Policies ask whether it is exactly 0 or U."""
    place, bound = basis.places[j], bound_of(program, j)
    if place["side"] != BASIC:
        return bound if place["side"] == AT_BOUND else 0.0
    row = basis.rows[place["row"]]
    if row["value"] <= row["noise"]:
        return 0.0
    return bound if row["value"] >= bound - row["noise"] else float(row["value"])


@inline
def snapped(sales: float) -> float:
    """The whole number, if it differs from one only by rounding."""
    return float(np.rint(sales)) if abs(sales - np.rint(sales)) <= _WHOLE * sales else sales


@inline
def dual_of(basis: Basis, resource: int) -> float:
    return float(basis.duals[REVENUE, resource]["value"])


@inline
def compute_values(program: Program, basis: Basis) -> None:
    """Find the loads and the basic values afresh."""
    rows, status = program.rows, program.status[0]
    for row in range(len(basis.rows)):
        entry = basis.rows[row]
        entry["later"] = entry["rate"] = entry["noise"] = entry["length"] = 0.0
    for resource in range(len(basis.rows)):
        load = program.resources[resource]
        if status["updates"] > 0 or not status["is_current"]:
            later = rate = 0.0
            # A row's last entry is its slack.
            for place in range(rows.starts[resource], rows.starts[resource + 1] - 1):
                j = rows.resources[place]
                amount = rows.amounts[place] * max(basis.places[j]["side"], 0.0)
                later += amount * program.variables[j]["later"]
                rate += amount * program.variables[j]["rate"]
            load["later"], load["rate"] = later, rate
        used = status["clock"] * load["rate"] + load["later"]
        load["counted"], load["error"] = load["capacity"], _PRIMAL_NOISE * (load["capacity"] + used)
        for row in program.listed_rows[
            : list_members(basis.rows_of[resource], program.listed_rows)
        ]:
            weight, entry = basis.inverse[resource, row], basis.rows[row]
            entry["later"] += weight * (load["capacity"] - load["later"])
            entry["rate"] -= weight * load["rate"]
            entry["noise"] += abs(weight) * load["error"]
            entry["length"] += weight * weight
    status["updates"], status["is_current"] = 0, True


@inline
def largest_load(program: Program) -> float:
    """The most that all demand would take of a resource, in units of its largest use."""
    rows, largest = program.rows, 0.0
    for resource in range(len(program.resources)):
        load, slack = 0.0, program.variables[num_classes(program) + resource]
        for place in range(rows.starts[resource], rows.starts[resource + 1] - 1):
            load += rows.amounts[place] * bound_of(program, rows.resources[place])
        largest = max(largest, load * slack["size"])
    return largest


@inline
def follow_capacities(program: Program, basis: Basis) -> None:
    """Update the basic values for the capacities that have changed."""
    rows = program.listed_rows
    for resource in range(len(basis.rows)):
        entry = program.resources[resource]
        if entry["capacity"] != entry["counted"]:
            change, entry["counted"] = entry["capacity"] - entry["counted"], entry["capacity"]
            for row in rows[: list_members(basis.rows_of[resource], rows)]:
                basis.rows[row]["later"] += basis.inverse[resource, row] * change
            program.status[0]["updates"] += 1


@inline
def rank_row(program: Program, basis: Basis, row: int) -> None:
    """Find the row's value at the clock, and its priority for repair by steepest edge."""
    entry = basis.rows[row]
    entry["value"] = value = program.status[0]["clock"] * entry["rate"] + entry["later"]
    excess = max(-value, value - bound_of(program, entry["variable"]))
    excess_size = (excess - entry["noise"]) * program.variables[entry["variable"]]["size"]
    entry["priority"] = 0.0
    if not excess_size <= program.status[0]["noise_floor"]:
        entry["priority"] = excess * excess / abs(entry["length"]) + 1e-300


@inline
def move_values(program: Program, basis: Basis, count: int, later: float, rate: float) -> None:
    """Follow a rise in the variable whose column is loaded, which touches `count` rows."""
    for row in program.listed_rows[:count]:
        entry, weight = basis.rows[row], program.pivot_column[row]
        entry["later"] = difference(entry["later"], later * weight)
        entry["rate"] = difference(entry["rate"], rate * weight)
    program.status[0]["updates"] += 1


@kernel
def flip(program: Program, basis: Basis, j: int) -> None:
    """Move a class to its other bound."""
    basis.places[j]["side"] = side = -basis.places[j]["side"]
    count, bound = load_column(program, basis, j), program.variables[j]
    move_values(program, basis, count, side * bound["later"], side * bound["rate"])
    for row in program.listed_rows[:count]:
        rank_row(program, basis, row)


@inline
def is_still_feasible(program: Program, basis: Basis) -> bool:
    """Find and check the basic values of a small network, whose loads are current."""
    feasible, clock = True, program.status[0]["clock"]
    for row in range(len(basis.rows)):
        value = noise = 0.0
        for resource in range(len(basis.rows)):
            weight, load = basis.inverse[resource, row], program.resources[resource]
            used = clock * load["rate"] + load["later"]
            value += weight * (load["capacity"] - used)
            noise += abs(weight) * (load["capacity"] + used)
        entry = basis.rows[row]
        entry["value"], entry["noise"] = value, _PRIMAL_NOISE * noise
        feasible &= max(-value, value - bound_of(program, entry["variable"])) <= entry["noise"]
    return feasible
