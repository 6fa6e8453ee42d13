"""The constant in T²'s trigger: the largest entry of any submatrix's inverse, and at least 1."""

import math
from itertools import combinations

import numpy as np

from rm_gym.lp.fluid import first_inverse
from rm_gym.model.problem import Problem, per_problem
from rm_gym.support.arrays import Floats

_MOST_SUBMATRICES = 200_000
_SINGULAR = 1e-10


@per_problem(4)
def find_alpha(problem: Problem) -> tuple[float, str]:
    """Alpha, and a caveat if it is only an estimate."""
    # No invertible submatrix has a zero or repeated row or column.
    usage = _distinct_rows(_distinct_rows(problem.usage).T).T
    if not usage.size or _is_totally_unimodular(usage):
        return 1.0, ""
    if math.comb(sum(usage.shape), len(usage)) <= _MOST_SUBMATRICES:
        return _rounded(_largest_inverse_entry(usage)), ""
    alpha = _rounded(np.abs(first_inverse(problem)).max(initial=1.0))
    return alpha, f"alpha = {alpha:g} is an estimate from the optimal basis; alpha=... sets it."


def _rounded(alpha: float) -> float:
    """Without the last digits, which differ between linear algebra libraries."""
    return float(f"{alpha:.10g}")


def _distinct_rows(matrix: Floats) -> Floats:
    firsts = {row.tobytes(): index for index, row in enumerate(matrix) if row.any()}
    return matrix[list(firsts.values())]


def _is_totally_unimodular(usage: Floats) -> bool:
    """Recognises interval networks and hub-and-spoke networks; False says nothing."""
    if not np.isin(usage, (0, 1)).all():
        return False
    return _has_interval_columns(usage) or _has_interval_columns(usage.T) or _is_bipartite(usage)


def _has_interval_columns(usage: Floats) -> bool:
    runs_of_ones = (np.diff(usage, axis=0, prepend=0) > 0).sum(axis=0)
    return bool((runs_of_ones <= 1).all())


def _is_bipartite(usage: Floats) -> bool:
    """Whether resources fall in two groups, such as legs in and out, with at most one of each
    per class."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if usage.sum(axis=0).max() > 2:
        return False
    first, second = np.nonzero(usage[:, usage.sum(axis=0) == 2].T)[1].reshape(-1, 2).T
    # A graph is bipartite when no node is joined to its twin in the doubled graph.
    count = len(usage)
    ends = np.concatenate([first, second]), np.concatenate([second, first]) + count
    doubled = coo_array((np.ones(2 * len(first)), ends), shape=(2 * count, 2 * count))
    _, component = connected_components(doubled.tocsr(), directed=False)
    return bool((component[:count] != component[count:]).all())


def _largest_inverse_entry(usage: Floats) -> float:
    largest = 1.0
    for size in range(1, min(usage.shape) + 1):
        rows, columns = (np.array(list(combinations(range(n), size))) for n in usage.shape)
        squares = usage[rows[:, None, :, None], columns[None, :, None, :]].reshape(-1, size, size)
        # Scaling the rows makes the test for singularity independent of each resource's unit.
        scaled = squares / np.maximum(squares.max(axis=2, keepdims=True), 1e-300)
        volume = np.linalg.norm(scaled, axis=1).prod(axis=1)
        invertible = squares[np.abs(np.linalg.det(scaled)) > _SINGULAR * volume]
        largest = max(largest, np.abs(np.linalg.inv(invertible)).max(initial=0.0))
    return largest
