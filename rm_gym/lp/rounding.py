"""How the re-solver tells a small number from rounding error.

A fixed tolerance would not do, since prices may be in cents or in millions. So a sum is judged
against its *magnitude*, the sum of the absolute values of its terms. A result of 1e-9 is real if
its terms are about 1e-6, and is rounding error if they are about 1e6. The rounding error that a
number may carry is called its *noise*.
"""

from rm_gym.compiling import inline

# A sum counts as 0 if it is at most this share of its magnitude.
SUM_NOISE = 1e-10
# The same share for a reduced cost. It is smaller, so that close prices are still told apart.
DUAL_NOISE = 1e-13


@inline
def difference(first: float, second: float) -> float:
    """Return `first - second`, or exactly 0 if only rounding error is left.

    Exact zeros keep the inverse sparse.
    """
    return first - second if abs(first - second) > SUM_NOISE * abs(first) else 0.0
