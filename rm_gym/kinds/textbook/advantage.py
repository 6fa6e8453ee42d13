"""The "advantage" reward in the textbook problem: what a decision gains over the tables' own.

The value tables advise selling if the price is above the value of the capacity that it takes.
Following that advice pays 0. Any other decision is played out, as `shared/rollouts.py` describes:

    gain of selling = price + mean over the futures of (revenue after selling - after rejecting).

Selling against the advice pays that gain, and rejecting against it pays minus that gain. Say a sale
at 100 lowers the later revenue by 130 on average. Selling against the advice then pays -30.

The regret reward flatters a seller who keeps capacity open, since hindsight always makes the best
use of it. Here that capacity is worth only what the tables make of it.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, subroutine
from rm_gym.compiling.bits import signed
from rm_gym.kinds.shared.rollouts import (
    FUTURES_PER_DECISION,
    REJECTING,
    SELLING,
    cost_at_levels,
    first_pick,
    sample_futures,
    start_levels,
)
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.simulation.books import Books
from rm_gym.simulation.simulator import Simulator, decide
from rm_gym.support.arrays import Floats, Indices, Ints, frozen
from rm_gym.valuation.marginal_values import MarginalValues, table_cost, table_row

_MOST_ROWS = 160  # Rollouts read about so many rows of the tables, which fit the processor's cache.
_LONGEST_EPISODE = 1200  # With more requests, rollouts take long, and the tables are no good guide.
_ROUNDING = 1e-12  # A request this little after the time of a row belongs to that row.


@by_reference
class RolloutAdvantage(NamedTuple):
    """The `Reward` that plays a decision out against the tables' own."""

    tables: MarginalValues
    prices: Floats  # [class]
    # The requests of the sampled futures, end to end:
    starts: Ints  # [future + 1] its first request
    times: Floats  # [request]
    classes: Indices  # [request]
    rows: Indices  # [request] the row of the tables that decides it
    levels: Ints  # [play, resource] work space

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        advantage = _advantage_of(self, simulator.books, signed(lane), accepted)
        decide(simulator, lane, accepted)
        return advantage


def new_rollout_advantage(
    source: EpisodeSource, tables: MarginalValues, future_requests: int
) -> RolloutAdvantage | None:
    """Return the reward, with about so many requests in its futures, or None if it does not suit.

    The rest of a sampled episode is a fair future only if demand does not depend on the past.
    """
    problem = source.problem
    if source.recorded or not has_memoryless_demand(problem):
        return None
    if len(tables.values) == 0 or source.mean_requests > _LONGEST_EPISODE:
        return None
    futures = sample_futures(source, future_requests)
    return RolloutAdvantage(
        tables=tables,
        prices=problem.prices,
        starts=frozen(futures.starts),
        times=frozen(futures.times),
        classes=frozen(futures.classes),
        rows=frozen(_coarse_rows(tables, futures.times)),
        levels=np.zeros((2, problem.num_resources), np.int64),
    )


def _coarse_rows(tables: MarginalValues, times: Floats) -> Indices:
    """Return, for each time, the nearest of some evenly spaced rows that include the last."""
    last_row = len(tables.times) - 1
    spacing = (last_row + _MOST_ROWS - 1) // _MOST_ROWS
    exact_rows = np.searchsorted(tables.times, times - _ROUNDING)
    steps_before_last = (last_row - exact_rows + spacing // 2) // spacing
    rows: Indices = np.clip(last_row - steps_before_last * spacing, 0, last_row).astype(np.uint32)
    return rows


@kernel
def _advantage_of(rollouts: RolloutAdvantage, books: Books, lane: int, accepted: bool) -> float:
    """Return what this decision on the lane's request gains over the tables' own."""
    if not books.action_mask[lane, 1]:  # The request does not fit, so there is no choice.
        return 0.0
    time = books.time[lane]
    j = books.customer_class[lane]
    remaining = books.remaining[lane]
    row, weight = table_row(rollouts.tables, time)
    cost = table_cost(rollouts.tables, j, row, weight, remaining, 1.0, 0.0)
    tables_accept = rollouts.prices[j] > cost
    if accepted == tables_accept:
        return 0.0
    sign = 1.0 if accepted else -1.0
    return sign * _gain_of_selling(rollouts, time, j, remaining)


@subroutine
def _gain_of_selling(rollouts: RolloutAdvantage, time: float, j: int, remaining: Floats) -> float:
    """Return the price of class j, plus the mean change that selling makes to the later revenue."""
    future_count = len(rollouts.starts) - 1
    first = first_pick(time, j)
    later_gains = 0.0
    for pick in range(first, first + FUTURES_PER_DECISION):
        start_levels(rollouts.tables, remaining, rollouts.levels)
        _take_units(rollouts.tables, j, rollouts.levels[SELLING])
        # Only the future's requests after this time are played.
        future = pick % future_count
        earliest = rollouts.starts[future]
        end = rollouts.starts[future + 1]
        begin = end
        while begin > earliest and rollouts.times[begin - 1] > time:
            begin -= 1
        later_gains += _play_out(rollouts, begin, end)
    return float(rollouts.prices[j] + later_gains / FUTURES_PER_DECISION)


@inline
def _play_out(rollouts: RolloutAdvantage, begin: int, end: int) -> float:
    """Return how much more the selling play earns from these requests than the rejecting play."""
    tables = rollouts.tables
    after_rejecting = rollouts.levels[REJECTING]
    after_selling = rollouts.levels[SELLING]
    gain = 0.0
    for request in range(begin, end):
        j = rollouts.classes[request]
        price = rollouts.prices[j]
        values = tables.values[rollouts.rows[request]]
        sold_after_rejecting = price > cost_at_levels(tables, j, values, after_rejecting)
        sold_after_selling = price > cost_at_levels(tables, j, values, after_selling)
        if sold_after_rejecting:
            _take_units(tables, j, after_rejecting)
        if sold_after_selling:
            _take_units(tables, j, after_selling)
        if sold_after_rejecting != sold_after_selling:
            gain += price if sold_after_selling else -price
            if _are_equal(after_rejecting, after_selling):  # From here on the plays are the same.
                break
    return gain


@inline
def _take_units(tables: MarginalValues, j: int, levels: Ints) -> None:
    """Lower the levels of one play by a sale of class j."""
    usage = tables.usage
    for entry in range(usage.starts[j], usage.starts[j + 1]):
        levels[usage.resources[entry]] -= tables.takes[entry]


@inline
def _are_equal(first: Ints, second: Ints) -> bool:
    # Counting all the differences avoids a branch that the processor could not predict.
    differences = 0
    for resource in range(len(first)):
        differences += first[resource] != second[resource]
    return differences == 0
