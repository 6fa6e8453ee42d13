"""The LP's data, and the work space of its solver.

The LP is: maximise r·x subject to a·x + slack = capacities, 0 <= x <= demand, slack >= 0.
Its variables are the classes, then one slack per resource.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.compiling.bits import words_for
from rm_gym.lp.spread import has_wide_scales
from rm_gym.model.network import Usage, sparse_usage
from rm_gym.model.problem import Problem, largest_usage_of
from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import Floats, Indices, Ints, Records

# Objectives in order of priority: revenue, least capacity used, and fixed irregular weights.
# The third leaves one optimum, so the answer does not depend on the basis that a solve starts from.
OBJECTIVES = 3
REVENUE, CAPACITY_USED, TIE_BREAK = range(OBJECTIVES)

FEW_RESOURCES = 12  # Up to here, computing all values afresh is quicker than keeping track of them.
_LONG_ROW = 8
_LEEWAY = 2.0

# Records keep the number of arrays down, which shortens compilation and every call.
VARIABLE = np.dtype(
    [
        # Its upper bound is `later + clock * rate`, so that time can pass at no cost per class.
        ("later", np.float64),
        ("rate", np.float64),
        ("size", np.float64),  # its column's sum, with each resource in units of its largest use
        ("sum", np.float64),  # its entry in the pivot row while that is summed; otherwise 0
        ("sum_size", np.float64),  # the summed size of that entry's terms
    ]
)
RESOURCE = np.dtype(
    [
        ("capacity", np.float64),
        # Its use by the variables that are on their bounds, in the bounds' two parts:
        ("later", np.float64),
        ("rate", np.float64),
        ("counted", np.float64),  # the capacity that the basic values were computed for
        ("error", np.float64),  # the rounding error that capacity less use may carry
        # The shortlist holds while its dual is within `leeway` of `reference`.
        ("reference", np.float64),
        ("leeway", np.float64),
    ]
)
CANDIDATE = np.dtype(
    [
        ("variable", np.uint64),
        ("slope", np.float64),  # its entry in the pivot row
        ("repair", np.float64),  # how much of the row it repairs by moving to its other bound
        # Its cost in revenue per unit of repair, less and plus rounding error:
        ("floor", np.float64),
        ("ceiling", np.float64),
    ]
)
STATUS = np.dtype(
    [
        ("clock", np.float64),
        ("noise_floor", np.float64),  # in sales; see `optimise`
        ("updates", np.int64),  # of the basic values, since they and the loads were computed
        ("is_current", np.bool_),  # whether those are of these bounds and this basis
        # On a large network whose solves change little, updated values are kept between them.
        ("is_short_step", np.bool_),
        ("has_shortlist", np.bool_),
        ("is_wide", np.bool_),  # whether scales differ so much that each answer must be checked
    ],
    align=True,
)


@by_reference
class Program(NamedTuple):
    columns: Usage
    rows: Usage  # its transpose: for each resource, the variables that use it
    objectives: Floats  # [objective, variable]
    variables: Records  # [variable] of VARIABLE
    resources: Records  # [resource] of RESOURCE
    status: Records  # [1] of STATUS
    candidates: Records  # [place] of CANDIDATE
    pivot_column: Floats  # [row]
    lengthening: Floats  # [row] what a pivot adds to its length
    listed_rows: Indices
    listed_resources: Indices
    listed_variables: Indices
    listed_entries: Indices
    column_rows: Ints  # a set of bits: the rows that the pivot column touches
    shortlist: Ints  # [resource, word] bits for the entries of its row; see shortlist.py
    row_places: Indices  # [entry of a column] where it stands within its resource's row


def empty_program(resources: int, classes: int, entries: int, is_wide: bool) -> Program:
    """Room for an LP with up to `entries` non-zero uses."""
    count = classes + resources

    def usage(lines: int) -> Usage:
        total = entries + resources
        return Usage(np.zeros(lines + 1, np.uint32), np.zeros(total, np.uint32), np.zeros(total))

    program = Program(
        usage(count),
        usage(resources),
        np.zeros((OBJECTIVES, count)),
        np.zeros(count, VARIABLE),
        np.zeros(resources, RESOURCE),
        np.zeros(1, STATUS),
        np.zeros(count + 1, CANDIDATE),
        pivot_column=np.zeros(resources),
        lengthening=np.zeros(resources),
        listed_rows=np.zeros(resources, np.uint32),
        listed_resources=np.zeros(resources, np.uint32),
        listed_variables=np.zeros(count + 1, np.uint32),
        listed_entries=np.zeros(count + 1, np.uint32),
        column_rows=np.zeros(words_for(resources), np.int64),
        shortlist=np.zeros((0, 0), np.int64),
        row_places=np.zeros(0, np.uint32),
    )
    program.objectives[TIE_BREAK, :classes] = uniforms(0, classes)
    program.variables["later"][classes:] = np.inf
    program.status["is_wide"] = is_wide
    return program


def new_program(problem: Problem) -> Program:
    resources, classes = problem.usage.shape
    entries = np.count_nonzero(problem.usage)
    program = empty_program(resources, classes, int(entries), has_wide_scales(problem))
    columns = np.hstack([problem.usage, np.eye(resources)])
    for usage, matrix in ((program.columns, columns), (program.rows, columns.T)):
        for target, source in zip(usage, sparse_usage(matrix), strict=True):
            np.copyto(cast(Any, target), cast(Any, source))
    program.objectives[REVENUE, :classes] = problem.prices
    program.objectives[CAPACITY_USED, :classes] = -problem.usage.sum(axis=0)
    program.variables["size"] = (columns / largest_usage_of(problem)[:, None]).sum(axis=0)
    program.variables["later"][:classes] = problem.rates
    if resources > FEW_RESOURCES and entries > _LONG_ROW * resources:
        return _with_shortlist(program, problem)
    return program


def _with_shortlist(program: Program, problem: Problem) -> Program:
    columns, lengths = program.columns, np.diff(program.rows.starts)
    order = np.argsort(columns.resources, kind="stable")
    places = np.empty(len(order), np.uint32)
    places[order] = np.arange(len(order)) - program.rows.starts[columns.resources[order]]
    # The prices at which a resource's classes enter lie about a unit price over their count apart.
    shares = (problem.usage > 0) @ (problem.prices / np.maximum((problem.usage > 0).sum(axis=0), 1))
    unit_prices = shares / np.maximum(problem.usage.sum(axis=1), 1e-300)
    program.resources["leeway"] = _LEEWAY * unit_prices / lengths
    shortlist = np.zeros((len(lengths), words_for(int(lengths.max()))), np.int64)
    return program._replace(shortlist=shortlist, row_places=places)


@inline
def num_classes(program: Program) -> int:
    return len(program.variables) - len(program.resources)


@inline
def bound_of(program: Program, variable: int) -> float:
    entry = program.variables[variable]
    bound: float = program.status[0]["clock"] * entry["rate"] + entry["later"]
    return bound


@inline
def set_bound(program: Program, j: int, later: float, rate: float) -> None:
    entry = program.variables[j]
    entry["later"], entry["rate"] = later, rate
    program.status[0]["is_current"] = False


@inline
def set_demand(program: Program, demand: Floats) -> None:
    for j in range(len(demand)):
        set_bound(program, j, demand[j], 0.0)
