"""The constant α in T²'s trigger, which says how far a change of capacity can move the plan.

α is the largest absolute entry in the inverse of any invertible square submatrix of the usage
matrix, and at least 1. For example, the usage [[1, 3], [0, 1]] has the inverse [[1, -3], [0, 1]],
and α is 3. The first of these ways that applies is used to find it:

1. A *totally unimodular* matrix is one whose square submatrices all have a determinant of -1, 0 or
   1, so its α is 1. Hotels and hub-and-spoke networks are recognised as such.
2. A small matrix has all its submatrices inverted.
3. Otherwise only the fluid LP's optimal basis is inverted, which gives an estimate.
"""

import math
from itertools import combinations

import numpy as np

from rm_gym.lp.fluid import root_basis_inverse
from rm_gym.model.problem import Problem, per_problem
from rm_gym.support.arrays import TINY, Floats

_MOST_SUBMATRICES = 200_000
# A matrix counts as singular if its determinant is at most this share of the largest that columns
# of the same lengths could give.
_SINGULAR_SHARE = 1e-10


@per_problem(4)
def find_alpha(problem: Problem) -> tuple[float, str]:
    """Return α, and a note if it is only an estimate."""
    # No invertible submatrix has a row or a column that is zero or repeated.
    usage = _distinct_nonzero_rows(problem.usage)
    usage = _distinct_nonzero_rows(usage.T).T
    if not usage.size or _is_known_to_be_unimodular(usage):
        return 1.0, ""
    num_rows, num_columns = usage.shape
    num_submatrices = math.comb(num_rows + num_columns, num_rows)
    if num_submatrices <= _MOST_SUBMATRICES:
        return _rounded(_largest_inverse_entry(usage)), ""
    alpha = _rounded(np.abs(root_basis_inverse(problem)).max(initial=1.0))
    return alpha, f"alpha = {alpha:g} is an estimate from the optimal basis; alpha=... sets it."


def _rounded(alpha: float) -> float:
    """Drop the last digits, which differ between linear algebra libraries."""
    return float(f"{alpha:.10g}")


def _distinct_nonzero_rows(matrix: Floats) -> Floats:
    index_by_row = {row.tobytes(): index for index, row in enumerate(matrix) if row.any()}
    return matrix[list(index_by_row.values())]


def _is_known_to_be_unimodular(usage: Floats) -> bool:
    """Say whether the usage has a form that is always totally unimodular. Others may be so too."""
    if not np.isin(usage, (0, 1)).all():
        return False
    return _has_interval_columns(usage) or _has_interval_columns(usage.T) or _is_bipartite(usage)


def _has_interval_columns(usage: Floats) -> bool:
    """Say whether the ones of each column are consecutive, as the nights of a stay are."""
    runs_of_ones = (np.diff(usage, axis=0, prepend=0) > 0).sum(axis=0)
    return bool((runs_of_ones <= 1).all())


def _is_bipartite(usage: Floats) -> bool:
    """Say whether the resources fall in two groups, and no class uses two of the same group.

    The legs into a hub and the legs out of it are such groups.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    resources_per_class = usage.sum(axis=0)
    if resources_per_class.max() > 2:
        return False
    # Resources are the nodes of a graph, and each class that uses two of them is an edge.
    _, edge_ends = np.nonzero(usage[:, resources_per_class == 2].T)
    first, second = edge_ends.reshape(-1, 2).T

    # Give each node a twin, and let each edge join either end to the twin of the other. A path from
    # a node to its own twin is then a cycle of odd length, which no bipartite graph has.
    num_nodes = len(usage)
    nodes = np.concatenate([first, second])
    twins = np.concatenate([second, first]) + num_nodes
    graph = coo_array((np.ones(len(nodes)), (nodes, twins)), shape=(2 * num_nodes, 2 * num_nodes))
    _, components = connected_components(graph.tocsr(), directed=False)
    return bool((components[:num_nodes] != components[num_nodes:]).all())


def _largest_inverse_entry(usage: Floats) -> float:
    """Return α exactly, by inverting every invertible square submatrix."""
    largest = 1.0
    for size in range(1, min(usage.shape) + 1):
        squares = _square_submatrices(usage, size)
        # Scaling the rows makes the test for singularity independent of each resource's unit.
        scaled = squares / np.maximum(squares.max(axis=2, keepdims=True), TINY)
        determinant_bounds = np.linalg.norm(scaled, axis=1).prod(axis=1)
        is_invertible = np.abs(np.linalg.det(scaled)) > _SINGULAR_SHARE * determinant_bounds
        inverses = np.linalg.inv(squares[is_invertible])
        largest = max(largest, np.abs(inverses).max(initial=0.0))
    return largest


def _square_submatrices(matrix: Floats, size: int) -> Floats:
    """Return every submatrix with `size` rows and columns, as [submatrix, row, column]."""
    num_rows, num_columns = matrix.shape
    row_choices = np.array(list(combinations(range(num_rows), size)))
    column_choices = np.array(list(combinations(range(num_columns), size)))
    # The indices broadcast to [choice of rows, choice of columns, row, column].
    squares: Floats = matrix[row_choices[:, None, :, None], column_choices[None, :, None, :]]
    return squares.reshape(-1, size, size)
