"""The classes whose price is near their cost, which are the only ones that a pivot can bring in.

With dozens of classes on each resource, few are near. A class is left off the list while its
margin at the reference duals exceeds what the duals' leeway could change.
"""

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import set_member, signed
from rm_gym.lp.basis import DUAL_NOISE, Basis, reduced_cost
from rm_gym.lp.program import OBJECTIVES, REVENUE, Program, num_classes
from rm_gym.lp.values import flip
from rm_gym.support.arrays import Indices


@kernel
def review_resource(program: Program, basis: Basis, resource: int) -> None:
    """Take the resource's dual as its reference, and list its classes again.

    A class that the duals have passed while it was off the list is moved to its other bound.
    """
    rows, columns, resources = program.rows, program.columns, program.resources
    resources[resource]["reference"] = basis.duals[REVENUE, resource]["value"]
    for row_entry in range(rows.starts[resource], rows.starts[resource + 1]):
        j = rows.resources[row_entry]
        margin = at_reference = program.objectives[REVENUE, j]
        leeway, side = 0.0, basis.places[j]["side"]
        for entry in range(columns.starts[j], columns.starts[j + 1]):
            other, amount = columns.resources[entry], columns.amounts[entry]
            margin -= amount * basis.duals[REVENUE, other]["value"]
            at_reference -= amount * resources[other]["reference"]
            leeway += amount * resources[other]["leeway"]
        place = row_entry - rows.starts[resource]
        was_listed = program.shortlist[resource, place >> 6] >> (place & 63) & 1 == 1
        if not was_listed and margin * side < _ALMOST * leeway and _is_passed(program, basis, j):
            flip(program, basis, signed(j))
            side = -side
        is_listed = at_reference * side <= leeway or j >= num_classes(program)
        if is_listed != was_listed:
            for entry in range(columns.starts[j], columns.starts[j + 1]):
                words = program.shortlist[columns.resources[entry]]
                set_member(words, program.row_places[entry], is_listed)


_ALMOST = 1e-6


@inline
def _is_passed(program: Program, basis: Basis, j: int) -> bool:
    for objective in range(OBJECTIVES):
        reduced, size = reduced_cost(program, basis, objective, j)
        if abs(reduced) > DUAL_NOISE * size:
            return bool(reduced * basis.places[j]["side"] < 0.0)
    return False


@inline
def start_shortlist(program: Program, basis: Basis) -> None:
    rows = program.rows
    for resource in range(len(basis.rows)):
        program.resources[resource]["reference"] = basis.duals[REVENUE, resource]["value"]
        for place in range(rows.starts[resource + 1] - rows.starts[resource]):
            set_member(program.shortlist[resource], place, True)
    for resource in range(len(basis.rows)):
        review_resource(program, basis, resource)
    program.status[0]["has_shortlist"] = True


@inline
def review_shortlist(program: Program, basis: Basis, moved: Indices) -> None:
    """Review those of the resources whose duals have `moved` out of their leeway."""
    for resource in moved:
        entry = program.resources[resource]
        if abs(basis.duals[REVENUE, resource]["value"] - entry["reference"]) > entry["leeway"]:
            review_resource(program, basis, signed(resource))
