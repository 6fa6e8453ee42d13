"""`Episodes`: many episodes in one set of arrays, which is the form that kernels read."""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.support.arrays import Bools, Floats, Indices, Ints, Keys

# The fields of `Episodes` that have an entry for each request.
COLUMNS = ("times", "classes", "prices", "cancelled", "durations")


@by_reference
class Episodes(NamedTuple):
    """Several episodes, end to end. The requests of episode e run from `starts[e]` to the next.

    Usually there are no rows from `starts[-1]` on. In a backtest of visits, such rows are *carried*
    sales: they were made on an earlier day, and are on hand when the episode begins.
    """

    times: Floats  # [request]
    classes: Indices  # [request]
    starts: Ints  # [episode + 1]
    coin_keys: Keys  # [episode] the key of the stream from which a policy flips its coins
    # Each of the marks is empty if the problem has no use for it.
    prices: Floats  # [request] with `holding`, the price for the class's mean duration
    cancelled: Floats  # [request] the time of cancellation; 1 is a no-show, and NaN is never
    durations: Floats  # [request]


def carried_count(episodes: Episodes) -> int:
    """Return the number of carried sales."""
    return len(episodes.times) - int(episodes.starts[-1])


def with_carried_sales(episode: Episodes, is_on_hand: Bools) -> Episodes:
    """Return one episode whose first rows, which continue earlier visits, are no longer requests.

    `is_on_hand` has an entry for each of those rows. The rows that are on hand become carried
    sales, and the others are dropped.
    """
    requests = np.arange(len(is_on_hand), len(episode.times))
    rows = np.append(requests, np.flatnonzero(is_on_hand))
    return episode._replace(
        times=episode.times[rows],
        classes=episode.classes[rows],
        starts=np.array([0, len(requests)]),
        prices=episode.prices[rows],
        durations=episode.durations[rows],
    )
