"""The largest inputs that the package takes.

A size is checked before anything is allocated for it, so that a mistyped number gives a clear
error instead of exhausting the memory.
"""

from typing import NamedTuple

from rm_gym.support.errors import InputError

_LARGEST_SIZE_SHOWN = 1e15  # Past this, the digits of a float mean little.


class Limit(NamedTuple):
    """The largest allowed size of something, with the words of the error for a larger one."""

    most: int  # The largest size that is allowed.
    unit: str  # What is counted, in the plural.
    fix: str  # A sentence that tells the user what to do.

    def check(self, size: float, subject: object) -> None:
        """Raise `InputError` if the size is too large. `subject` begins the message."""
        if size > self.most:
            amount = f"{size:,.0f}" if size < _LARGEST_SIZE_SHOWN else "more than 10^15"
            raise InputError(
                f"{subject} has {amount} {self.unit}; the limit is {self.most:,}. {self.fix}"
            )


# These limit a problem.
CLASSES = Limit(100_000, "classes", "Merge similar classes.")
RESOURCES = Limit(2_000, "resources", "Split the network.")
USAGE_CELLS = Limit(20_000_000, "cells of resources times classes", "Split the network.")
DEMAND_CELLS = Limit(10_000_000, "cells of time pieces times classes", "Use fewer pieces.")
REQUESTS = Limit(20_000_000, "requests per episode", "Lower the scale or the rates.")

# These limit a run.
EPISODES = Limit(10_000_000, "episodes", "Split it into runs with different seeds.")
VECTOR_CELLS = Limit(
    200_000_000, "requests and observation cells over all envs", "Lower num_envs or the scale."
)

# These limit a file.
PROBLEM_BYTES = Limit(32 * 2**20, "bytes", "Check that this is a problem file.")
DATA_BYTES = Limit(256 * 2**20, "bytes", "Split the file.")
LOG_ROWS = Limit(10_000_000, "rows", "Split the file.")
RESULT_BYTES = Limit(4 * 2**30, "bytes", "Check that this is a saved result.")
TABLE_CELLS = Limit(50_000_000, "cells", "Remove unused rows and columns.")
NESTING = Limit(32, "levels of nesting", "Remove the values that lie so deep.")

# No price, rate, capacity or other amount may exceed this.
LARGEST_VALUE = 1e15
