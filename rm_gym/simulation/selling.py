"""The one rule for selling a request, shared by the env, the vector env and the harness."""

from rm_gym.model.network import Usage
from rm_gym.support.arrays import Floats
from rm_gym.support.jit import inline

# Three sales of 0.1 must fit a capacity of 0.3, although in floating point they do not quite.
FIT_TOLERANCE = 1e-9


@inline
def fits(usage: Usage, j: int, remaining: Floats) -> bool:
    enough = True
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        needed = usage.amounts[entry] * (1.0 - FIT_TOLERANCE)
        enough &= remaining[usage.resources[entry]] >= needed
    return enough


@inline
def sell(usage: Usage, j: int, accepted: bool, remaining: Floats, sales: Floats) -> bool:
    """Sell an accepted request of class j if it fits, and say whether it was sold."""
    if not (accepted and fits(usage, j, remaining)):
        return False
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        resource = usage.resources[entry]
        remaining[resource] = max(remaining[resource] - usage.amounts[entry], 0.0)
    sales[j] += 1.0
    return True
