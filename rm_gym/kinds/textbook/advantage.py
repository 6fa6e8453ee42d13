"""The "advantage" reward: what a decision gains over following the value tables.

It is 0 for the tables' own decision. The other is played out against it over some sampled futures,
in which the tables decide. Hindsight flatters a seller who keeps capacity open; this does not.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, subroutine
from rm_gym.compiling.bits import signed
from rm_gym.kinds.shared.rollouts import FUTURES, cost_at
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.simulation.books import Books
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Floats, Indices, Ints, frozen
from rm_gym.valuation.marginal_values import MarginalValues, table_cost, table_row

_ROWS = 160  # of the tables are used in the futures, so that they stay in the processor's cache
_LONGEST_EPISODE = 1200  # Beyond it the futures take long, and the tables are no good guide.


@by_reference
class RolloutAdvantage(NamedTuple):
    tables: MarginalValues
    prices: Floats
    # The futures, end to end:
    starts: Ints
    times: Floats
    classes: Indices
    rows: Indices  # of the tables
    levels: Ints  # [2, resource] work space: after rejecting, and after accepting

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        gain = _judge(self, simulator.books, signed(lane), accepted)
        decide(simulator, lane, accepted)
        return gain


def new_rollout_advantage(
    source: EpisodeSource, tables: MarginalValues, requests: int
) -> RolloutAdvantage | None:
    """None where futures cannot be played out. They hold about so many `requests` in all."""
    problem = source.problem
    is_suited = has_memoryless_demand(problem) and not source.recorded
    if not (is_suited and len(tables.values) and source.mean_requests <= _LONGEST_EPISODE):
        return None
    count = int(np.clip(requests / (source.mean_requests + 1), FUTURES, 10_000))
    futures = EpisodeSource(problem, "planning").consecutive(0, range(count))
    last = len(tables.starts) - 1
    step, rows = -(-last // _ROWS), np.searchsorted(tables.starts, futures.times - 1e-12)
    coarse = np.clip(last - (last - rows + step // 2) // step * step, 0, last).astype(np.uint32)
    starts, times, classes = frozen(futures.starts), frozen(futures.times), frozen(futures.classes)
    levels = np.zeros((2, problem.num_resources), np.int64)
    return RolloutAdvantage(tables, problem.prices, starts, times, classes, frozen(coarse), levels)


@kernel
def _judge(rollouts: RolloutAdvantage, books: Books, lane: int, accepted: bool) -> float:
    tables, time, j = rollouts.tables, books.time[lane], books.customer_class[lane]
    if not books.action_mask[lane, 1]:
        return 0.0
    (row, weight), remaining = table_row(tables, time), books.remaining[lane]
    advised = rollouts.prices[j] > table_cost(tables, j, row, weight, remaining, 1.0, 0.0)
    if accepted == advised:
        return 0.0
    return (1.0 if accepted else -1.0) * _gain_of_selling(rollouts, time, j, remaining)


@subroutine
def _gain_of_selling(rollouts: RolloutAdvantage, time: float, j: int, remaining: Floats) -> float:
    tables, kept, sold = rollouts.tables, rollouts.levels[0], rollouts.levels[1]
    # The time picks the futures, so that the reward depends on nothing but the episode.
    count, first, total = len(rollouts.starts) - 1, int(time * 2.0**40) % 1_000_003 + j, 0.0
    for pick in range(first, first + FUTURES):
        for resource, left in enumerate(remaining):
            most = tables.offsets[resource + 1] - tables.offsets[resource] - 1
            kept[resource] = sold[resource] = min(int(left / tables.units[resource] + 1e-7), most)
        _take(tables, j, sold)
        begin, end = rollouts.starts[pick % count], rollouts.starts[pick % count + 1]
        at = end
        while at > begin and rollouts.times[at - 1] > time:
            at -= 1
        total += _play_out(rollouts, at, end)
    return float(rollouts.prices[j] + total / FUTURES)


@inline
def _play_out(rollouts: RolloutAdvantage, begin: int, end: int) -> float:
    """How much more the second of the levels earns than the first."""
    tables, kept, sold, gain = rollouts.tables, rollouts.levels[0], rollouts.levels[1], 0.0
    for at in range(begin, end):
        j, values = rollouts.classes[at], tables.values[rollouts.rows[at]]
        price = rollouts.prices[j]
        first = price > cost_at(tables, j, values, kept)
        second = price > cost_at(tables, j, values, sold)
        if first:
            _take(tables, j, kept)
        if second:
            _take(tables, j, sold)
        if first != second:
            gain += price if second else -price
            if _are_equal(kept, sold):
                break
    return gain


@inline
def _take(tables: MarginalValues, j: int, levels: Ints) -> None:
    for entry in range(tables.usage.starts[j], tables.usage.starts[j + 1]):
        levels[tables.usage.resources[entry]] -= tables.takes[entry]


@inline
def _are_equal(first: Ints, second: Ints) -> bool:
    differences = 0
    for at in range(len(first)):
        differences += first[at] != second[at]
    return differences == 0
