"""Checking that a basis is still dual feasible, for LPs whose numbers differ widely in size.

In exact arithmetic the dual simplex never loses dual feasibility. But beside a huge dual two small
prices look tied, so a class can end up on the wrong side. That shows once the dual has gone. For an
LP that spread.py calls wide, the solver therefore rebuilds the inverse at the end, and runs these
three functions in order.
"""

from rm_gym.compiling import inline
from rm_gym.lp.basis import Basis, reduced_cost
from rm_gym.lp.program import REVENUE, Program, num_classes
from rm_gym.lp.rounding import SUM_NOISE


@inline
def has_negative_dual(basis: Basis) -> bool:
    """Say whether a dual is clearly below 0. No flip can mend that, since a slack has no bound."""
    for resource in range(len(basis.rows)):
        dual = basis.duals[REVENUE, resource]
        if dual["value"] < -SUM_NOISE * dual["magnitude"]:
            return True
    return False


@inline
def refine_duals(program: Program, basis: Basis) -> None:
    """Correct the duals for the error that even a fresh inverse has.

    The basic variables' reduced costs should be 0. This is one round of iterative refinement.
    """
    for row in range(len(basis.rows)):
        residual, _ = reduced_cost(program, basis, REVENUE, basis.rows[row]["variable"])
        for resource in range(len(basis.rows)):
            basis.duals[REVENUE, resource]["value"] += basis.inverse[resource, row] * residual


@inline
def confirm_sides(program: Program, basis: Basis, tolerance: float) -> bool:
    """Say whether each class is on the side that its reduced cost asks for, and move any other.

    A reduced cost may have the wrong sign by `tolerance` times its magnitude.
    """
    all_were_right = True
    for j in range(num_classes(program)):
        reduced, magnitude = reduced_cost(program, basis, REVENUE, j)
        if reduced * basis.variables[j]["side"] < -tolerance * magnitude:
            basis.variables[j]["side"] *= -1.0
            program.status[0]["is_current"] = False
            all_were_right = False
    return all_were_right
