"""The shortlist: the classes whose reduced cost is near 0, the only ones that a pivot can bring in.

With dozens of classes on each resource few are near, and the ratio test saves most of its work by
skipping the others. Each resource has a *reference dual*, and a *leeway* within which its dual may
move from there. A class is left off the list if no such moves could change the sign of its reduced
cost. Take a class that pays 130 for one resource, whose reference dual is 90 and whose leeway is 5.
Its reduced cost stays between 35 and 45, so the class stays at its bound and is left off.

When a dual leaves its leeway, the resource is *reviewed*: the dual becomes its new reference, and
its classes are sorted again. Slacks are always on the list.
"""

from rm_gym.compiling import inline, kernel
from rm_gym.compiling.bits import set_member, signed
from rm_gym.lp.basis import Basis, reduced_cost
from rm_gym.lp.program import OBJECTIVES, REVENUE, Program, num_classes
from rm_gym.lp.rounding import DUAL_NOISE
from rm_gym.lp.values import flip
from rm_gym.support.arrays import Indices

# A class whose reduced cost has the right sign by this share of its leeway needs no closer look.
_CLEAR_SHARE = 1e-6


@inline
def start_shortlist(program: Program, basis: Basis) -> None:
    """Make the shortlist for the present duals, by listing every variable and then reviewing."""
    starts = program.constraints.starts
    for resource in range(len(basis.rows)):
        program.resources[resource]["reference_dual"] = basis.duals[REVENUE, resource]["value"]
        for offset in range(starts[resource + 1] - starts[resource]):
            set_member(program.shortlist[resource], offset, True)
    for resource in range(len(basis.rows)):
        _review_resource(program, basis, resource)
    program.status[0]["has_shortlist"] = True


@inline
def review_shortlist(program: Program, basis: Basis, moved_resources: Indices) -> None:
    """Review each of these resources whose dual has left its leeway."""
    for resource in moved_resources:
        state = program.resources[resource]
        if abs(basis.duals[REVENUE, resource]["value"] - state["reference_dual"]) > state["leeway"]:
            _review_resource(program, basis, signed(resource))


@kernel
def _review_resource(program: Program, basis: Basis, resource: int) -> None:
    """Take the resource's dual as its reference, and decide again which of its classes are listed.

    A class whose reduced cost changed its sign while it was off the list is flipped.
    """
    constraints = program.constraints
    columns = program.columns
    resources = program.resources
    resources[resource]["reference_dual"] = basis.duals[REVENUE, resource]["value"]
    for constraint_entry in range(constraints.starts[resource], constraints.starts[resource + 1]):
        j = constraints.variables[constraint_entry]
        side = basis.variables[j]["side"]
        reduced = program.objectives[REVENUE, j]
        reduced_at_reference = reduced
        leeway = 0.0  # This is how far the duals' leeways together can move the reduced cost.
        for entry in range(columns.starts[j], columns.starts[j + 1]):
            used = columns.resources[entry]
            amount = columns.amounts[entry]
            reduced -= amount * basis.duals[REVENUE, used]["value"]
            reduced_at_reference -= amount * resources[used]["reference_dual"]
            leeway += amount * resources[used]["leeway"]

        offset = constraint_entry - constraints.starts[resource]
        word = program.shortlist[resource, offset >> 6]  # A word has 2⁶ = 64 bits.
        was_listed = (word >> (offset & 63) & 1) == 1
        if (
            not was_listed
            and reduced * side < _CLEAR_SHARE * leeway
            and _is_on_wrong_side(program, basis, j)
        ):
            flip(program, basis, signed(j))
            side = -side
        is_listed = reduced_at_reference * side <= leeway or j >= num_classes(program)
        if is_listed != was_listed:
            # The class has a bit in the list of each resource that it uses.
            for entry in range(columns.starts[j], columns.starts[j + 1]):
                words = program.shortlist[columns.resources[entry]]
                set_member(words, program.constraint_offsets[entry], is_listed)


@inline
def _is_on_wrong_side(program: Program, basis: Basis, j: int) -> bool:
    """Say whether class j belongs on its other side, by the first objective that is not tied."""
    for objective in range(OBJECTIVES):
        reduced, magnitude = reduced_cost(program, basis, objective, j)
        if abs(reduced) > DUAL_NOISE * magnitude:
            return bool(reduced * basis.variables[j]["side"] < 0.0)
    return False
