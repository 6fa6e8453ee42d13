"""The LP's data, and the work space of its solver.

The LP is stated in simplex.py. Its variables are the classes, and then one slack per resource.

A class's upper bound is its expected demand, which falls as time passes. Each bound is stored in
two parts, as `base + clock * rate`, where the *clock* is the time left in the present piece of the
demand curve. If 20 requests are expected after the piece, and 50 per unit of time within it, then
0.1 before its end the bound is 20 + 0.1 * 50 = 25. Letting time pass thus changes one number, and
costs nothing per class. Loads and basic values are linear in the bounds, and have the same parts.

A resource's *load* is what the classes that are at their upper bounds use of it. A variable's
*column size* is the sum of its uses, with each resource counted in units of its largest use. It
puts variables with different units on one scale, for the tolerances. The words *noise* and
*magnitude* are defined in rounding.py.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import words_for
from rm_gym.lp.spread import has_wide_scales
from rm_gym.model.network import Usage, sparse_usage
from rm_gym.model.problem import Problem, largest_usage_of
from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import TINY, Floats, Indices, Ints, Records

# The objectives in order of priority: revenue, least capacity used, and fixed irregular weights.
# The third leaves one optimum, so the answer does not depend on the basis that a solve starts from.
OBJECTIVES = 3
REVENUE, CAPACITY_USED, TIE_BREAK = range(OBJECTIVES)

FEW_RESOURCES = 12  # Up to here, computing all values afresh is quicker than keeping track of them.
_FEW_CLASSES_PER_RESOURCE = 8  # Up to this average, a shortlist would save nothing.
_LEEWAY_IN_GAPS = 2.0  # See `_leeways`.

# Records keep the number of arrays down, which shortens compilation and every call.
VARIABLE = np.dtype(
    [
        # The upper bound is `base + clock * rate`. A slack's is infinite.
        ("base", np.float64),
        ("rate", np.float64),
        ("column_size", np.float64),
        # The ratio test sums the variable's slope here. At all other times both are 0.
        ("slope", np.float64),
        ("slope_magnitude", np.float64),
    ]
)
RESOURCE = np.dtype(
    [
        ("capacity", np.float64),
        # The load is `load_base + clock * load_rate`.
        ("load_base", np.float64),
        ("load_rate", np.float64),
        ("counted_capacity", np.float64),  # the capacity that the basic values were computed for
        ("noise", np.float64),  # the noise of the capacity less the load
        # The shortlist holds while the resource's dual is within `leeway` of `reference_dual`.
        ("reference_dual", np.float64),
        ("leeway", np.float64),
    ]
)
# A variable that could enter the basis. The terms are defined in entering.py.
CANDIDATE = np.dtype(
    [
        ("variable", np.uint64),
        ("slope", np.float64),
        ("repair", np.float64),
        ("ratio_low", np.float64),  # the ratio less its noise
        ("ratio_high", np.float64),  # the ratio plus its noise
    ]
)
STATUS = np.dtype(
    [
        ("clock", np.float64),
        # A value that is out of bounds by at most this, in sales of the largest use, is overlooked.
        ("noise_floor", np.float64),
        # How often the basic values were updated since they and the loads were computed afresh.
        ("updates", np.int64),
        # Whether the basic values belong to the present bounds and basis.
        ("is_current", np.bool_),
        # Whether this solve updates the values of the last one; see `optimise`.
        ("is_incremental", np.bool_),
        ("has_shortlist", np.bool_),
        # Whether the LP's numbers differ so much in size that each answer must be checked.
        ("is_wide", np.bool_),
    ],
    align=True,
)


class ConstraintRows(NamedTuple):
    """The non-zero entries of the constraints, resource by resource. Each ends with its slack."""

    starts: Indices  # [resource + 1] the resource's first entry
    variables: Indices  # [entry]
    amounts: Floats  # [entry]


@by_reference
class Program(NamedTuple):
    """An LP, with the arrays that the solver works in, since kernels cannot allocate."""

    columns: Usage  # the constraints, variable by variable
    constraints: ConstraintRows  # the same entries, resource by resource
    objectives: Floats  # [objective, variable] the coefficients, all of which are maximised
    variables: Records  # [variable] of VARIABLE
    resources: Records  # [resource] of RESOURCE
    status: Records  # [1] of STATUS
    suspect_rows: Ints  # [word] a set of bits that holds every infeasible row, and maybe others

    # The work space of one pivot:
    candidates: Records  # [place] of CANDIDATE
    pivot_column: Floats  # [row] the column that `load_column` loaded last
    edge_weight_changes: Floats  # [row] what the pivot adds to the row's edge weight
    listed_rows: Indices  # the rows that the pivot column touches
    listed_resources: Indices  # the resources at which the leaving row of the inverse is not 0
    listed_variables: Indices  # the variables that use those resources
    spare_list: Indices  # room to list the members of any set of bits
    pivot_column_rows: Ints  # [word] the listed rows, as a set of bits

    # Both are empty if the LP has no shortlist; see shortlist.py.
    shortlist: Ints  # [resource, word] a set of bits, one for each entry of the constraint
    constraint_offsets: Indices  # [entry of `columns`] its position within its constraint


def empty_program(resources: int, classes: int, entries: int, is_wide: bool) -> Program:
    """Return room for an LP with up to `entries` non-zero uses. The caller fills in its data."""
    variables = classes + resources
    all_entries = entries + resources  # Each slack has one entry.
    program = Program(
        columns=Usage(
            starts=np.zeros(variables + 1, np.uint32),
            resources=np.zeros(all_entries, np.uint32),
            amounts=np.zeros(all_entries),
        ),
        constraints=ConstraintRows(
            starts=np.zeros(resources + 1, np.uint32),
            variables=np.zeros(all_entries, np.uint32),
            amounts=np.zeros(all_entries),
        ),
        objectives=np.zeros((OBJECTIVES, variables)),
        variables=np.zeros(variables, VARIABLE),
        resources=np.zeros(resources, RESOURCE),
        status=np.zeros(1, STATUS),
        suspect_rows=np.zeros(words_for(resources), np.int64),
        # The ratio test writes one place past the end of its lists, so they have a spare one.
        candidates=np.zeros(variables + 1, CANDIDATE),
        pivot_column=np.zeros(resources),
        edge_weight_changes=np.zeros(resources),
        listed_rows=np.zeros(resources, np.uint32),
        listed_resources=np.zeros(resources, np.uint32),
        listed_variables=np.zeros(variables + 1, np.uint32),
        spare_list=np.zeros(variables + 1, np.uint32),
        pivot_column_rows=np.zeros(words_for(resources), np.int64),
        shortlist=np.zeros((0, 0), np.int64),
        constraint_offsets=np.zeros(0, np.uint32),
    )
    program.objectives[TIE_BREAK, :classes] = uniforms(0, classes)
    program.variables["base"][classes:] = np.inf
    program.status["is_wide"] = is_wide
    return program


def new_program(problem: Problem) -> Program:
    """Return the problem's LP, with its rates as the demand. The caller sets the capacities."""
    resources, classes = problem.usage.shape
    entries = int(np.count_nonzero(problem.usage))
    program = empty_program(resources, classes, entries, has_wide_scales(problem))
    matrix = np.hstack([problem.usage, np.eye(resources)])  # [resource, variable]
    _copy_entries(program.columns, sparse_usage(matrix))
    _copy_entries(program.constraints, sparse_usage(matrix.T))
    program.objectives[REVENUE, :classes] = problem.prices
    program.objectives[CAPACITY_USED, :classes] = -problem.usage.sum(axis=0)
    program.variables["column_size"] = (matrix / largest_usage_of(problem)[:, None]).sum(axis=0)
    program.variables["base"][:classes] = problem.rates
    if resources > FEW_RESOURCES and entries > _FEW_CLASSES_PER_RESOURCE * resources:
        return _with_shortlist(program, problem)
    return program


def _copy_entries(target: Usage | ConstraintRows, source: Usage) -> None:
    """Copy a sparse matrix into the program's arrays, which unlike the source's are writable."""
    starts, indices, amounts = target
    starts[:] = source.starts
    indices[:] = source.resources
    amounts[:] = source.amounts


def _with_shortlist(program: Program, problem: Problem) -> Program:
    """Return the program with room for a shortlist, and with each resource's leeway set."""
    constraint_starts = program.constraints.starts
    constraint_lengths = np.diff(constraint_starts)
    program.resources["leeway"] = _leeways(problem, constraint_lengths)

    # Sorting the columns' entries by resource puts them in the order of the constraints' entries.
    entry_resources = program.columns.resources
    order = np.argsort(entry_resources, kind="stable")
    offsets = np.empty(len(order), np.uint32)
    offsets[order] = np.arange(len(order)) - constraint_starts[entry_resources[order]]

    words = words_for(int(constraint_lengths.max()))
    shortlist = np.zeros((problem.num_resources, words), np.int64)
    return program._replace(shortlist=shortlist, constraint_offsets=offsets)


def _leeways(problem: Problem, constraint_lengths: Indices) -> Floats:
    """Return how far each resource's dual may move before the shortlist is reviewed.

    Each class of a resource breaks even at some value of the dual. The gaps between those values
    are about a typical price per unit, over the number of classes. The leeway is a few such gaps.
    """
    is_used = problem.usage > 0
    price_per_resource = problem.prices / np.maximum(is_used.sum(axis=0), 1)  # [class]
    unit_prices = (is_used @ price_per_resource) / np.maximum(problem.usage.sum(axis=1), TINY)
    leeways: Floats = _LEEWAY_IN_GAPS * unit_prices / constraint_lengths
    return leeways


@inline
def num_classes(program: Program) -> int:
    """Return the number of classes, which is also the index of the first slack."""
    return len(program.variables) - len(program.resources)


@inline
def bound_of(program: Program, variable: int) -> float:
    """Return the variable's upper bound at the present clock."""
    parts = program.variables[variable]
    bound: float = program.status[0]["clock"] * parts["rate"] + parts["base"]
    return bound


@inline
def set_bound(program: Program, j: int, base: float, rate: float) -> None:
    """Make `base + clock * rate` the upper bound of class j."""
    parts = program.variables[j]
    parts["base"] = base
    parts["rate"] = rate
    program.status[0]["is_current"] = False


@inline
def set_demand(program: Program, demand: Floats) -> None:
    """Make each class's demand its upper bound, whatever the clock."""
    for j in range(len(demand)):
        set_bound(program, j, demand[j], 0.0)
