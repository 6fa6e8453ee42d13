"""The counts behind `now.seen` in a user's rule.

The books of the textbook problem do not count requests, since every step of every env would pay for
that. So a rule counts for itself the requests that it is asked about. Where the books do count,
`now.seen` reads them, which is right even if the rule has joined an episode half-way.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError


@by_reference
class RequestCounter(NamedTuple):
    """The counts of an episode's requests. Counting stops once the rule has missed a request."""

    by_class: Floats  # [class]
    total: Ints  # [1]

    def restart(self) -> None:
        self.by_class[:] = 0.0
        self.total[0] = 0

    def count_request(self, number: int, j: int) -> None:
        """Count the request with this number if it is the next, so that none counts twice."""
        if number == self.total[0]:
            self.by_class[j] += 1.0
            self.total[0] = number + 1


def new_request_counter(classes: int) -> RequestCounter:
    return RequestCounter(by_class=np.zeros(classes), total=np.zeros(1, np.int64))


@inline
def check_none_missed(counter: RequestCounter, number: int) -> None:
    """Raise an `InputError` unless all requests up to the one with this number are counted."""
    if counter.total[0] <= number:
        raise InputError(
            "now.seen is not known, since the policy was not asked about every request of this "
            "episode. Call the agent's act at each step, from the first."
        )
