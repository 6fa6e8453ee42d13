"""`Episodes`: many episodes in one set of arrays, which is the form that kernels read."""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.support.arrays import Floats, Indices, Ints, Keys

# The fields of `Episodes` that have an entry for each request.
COLUMNS = ("times", "classes", "prices", "cancelled", "durations")


@by_reference
class Episodes(NamedTuple):
    """Several episodes, end to end. The requests of episode e run from `starts[e]` to the next."""

    times: Floats  # [request]
    classes: Indices  # [request]
    starts: Ints  # [episode + 1]
    coin_keys: Keys  # [episode] the key of the stream from which a policy flips its coins
    # Each of the marks is empty if the problem has no use for it.
    prices: Floats  # [request] with `holding`, the price for the class's mean duration
    cancelled: Floats  # [request] the time of cancellation; 1 is a no-show, and NaN is never
    durations: Floats  # [request]
