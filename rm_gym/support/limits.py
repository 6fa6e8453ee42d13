"""Sizes past which input is refused before anything is allocated for it."""

from typing import NamedTuple

from rm_gym.support.errors import InputError


class Limit(NamedTuple):
    most: int
    unit: str
    fix: str

    def check(self, size: float, subject: object) -> None:
        if size > self.most:
            amount = f"{size:,.0f}" if size < 1e15 else "more than 10^15"
            raise InputError(
                f"{subject} has {amount} {self.unit}; the limit is {self.most:,}. {self.fix}"
            )


CLASSES = Limit(100_000, "classes", "Merge similar classes.")
RESOURCES = Limit(2_000, "resources", "Split the network.")
USAGE_CELLS = Limit(20_000_000, "cells of resources times classes", "Split the network.")
DEMAND_CELLS = Limit(10_000_000, "cells of time pieces times classes", "Use fewer pieces.")
REQUESTS = Limit(20_000_000, "requests per episode", "Lower the scale or the rates.")
EPISODES = Limit(10_000_000, "episodes", "Split it into runs with different seeds.")
VECTOR_CELLS = Limit(
    200_000_000, "requests and observation cells over all envs", "Lower num_envs or the scale."
)
PROBLEM_BYTES = Limit(32 * 2**20, "bytes", "Check that this is a problem file.")
DATA_BYTES = Limit(256 * 2**20, "bytes", "Split the file.")
LOG_ROWS = Limit(10_000_000, "rows", "Split the file.")
RESULT_BYTES = Limit(4 * 2**30, "bytes", "Check that this is a saved result.")
TABLE_CELLS = Limit(50_000_000, "cells", "Remove unused rows and columns.")
NESTING = Limit(32, "levels of nesting", "The formats need at most 6.")
LARGEST_VALUE = 1e15
