"""The "advantage" reward where capacity comes back: what a decision gains over the tables' own.

The value tables advise selling if the price per time is above the value of the capacity that it
takes. Following that advice pays 0. Any other decision is played out, as `shared/rollouts.py`
describes, and

    gain of selling = mean over the futures of (what the sale pays + the change in later revenue).

Selling against the advice pays that gain, and rejecting against it pays minus that gain. The two
plays run side by side until they hold the same sales again, or for a few mean durations after the
sale has ended.

Both plays share one heap of departures. There, a departure's "class" is a price band of the tables,
and its "number" is a set of bits that says which plays hold the sale.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, subroutine
from rm_gym.compiling.bits import signed, widened
from rm_gym.kinds.shared.rollouts import (
    FUTURES_PER_DECISION,
    REJECTING,
    SELLING,
    cost_at_levels,
    first_pick,
    sample_futures,
    start_levels,
)
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.model.net import net_problem
from rm_gym.model.problem import mean_durations
from rm_gym.model.streams import exponential
from rm_gym.simulation.departures import DEPARTURE, pop, push
from rm_gym.simulation.simulator import Simulator, decide, request_row
from rm_gym.support.arrays import TINY, Floats, Ints, Records, frozen
from rm_gym.valuation.marginal_values import MarginalValues, table_cost, table_row

# A request of a sampled future, with the band and the row of the tables that decide it.
_FUTURE_REQUEST = np.dtype(
    [
        ("price_per_time", np.float32),
        ("duration", np.float32),
        ("band", np.uint32),
        ("row", np.uint32),
    ]
)
_MOST_ALIVE = 200  # With more requests alive on average, rollouts take too long.
_MOST_ON_HAND = 2000  # The heap has room for so many sales.
_DURATIONS_FOLLOWED = 3.0  # A future is played for so many mean durations after the sale has ended.
_KEY_MULTIPLIER = np.uint64(0xD1342543DE82EF95)  # This spreads consecutive picks over all the keys.

# The sets of plays that can hold a sale.
_SELLING_PLAY = 1 << SELLING
_BOTH_PLAYS = 1 << REJECTING | 1 << SELLING
# The directions in which a sale moves the levels.
_TAKE = -1
_GIVE_BACK = 1


@by_reference
class HoldingAdvantage(NamedTuple):
    """The `Reward` that plays a decision out against the tables' own."""

    tables: MarginalValues
    first_bands: Ints  # [class + 1] its first band in the tables; all its bands cost the same
    mean_durations: Floats  # [class]
    usual_duration: float  # the mean of those, weighted by offered load
    redraws_durations: bool  # in each future, which is fair if they are hidden and exponential
    # The requests of the sampled futures, end to end:
    starts: Ints  # [future + 1] its first request
    times: Floats  # [request]
    requests: Records  # [request] of _FUTURE_REQUEST
    # Work space:
    levels: Ints  # [play, resource]
    heap: Records  # [place] of DEPARTURE

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        advantage = _advantage_of(self, simulator, signed(lane), accepted)
        decide(simulator, lane, accepted)
        return advantage


def new_holding_advantage(
    source: EpisodeSource, tables: MarginalValues, future_requests: int
) -> HoldingAdvantage | None:
    """Return the reward, with about so many requests in its futures, or None if it does not suit.

    The rest of a sampled episode is a fair future only if demand does not depend on the past.
    """
    problem = source.problem
    assert problem.holding
    durations = mean_durations(problem)
    mean_alive = float(problem.rates @ np.minimum(durations, 1.0))
    if source.recorded or not has_memoryless_demand(problem):
        return None
    if len(tables.values) == 0 or mean_alive > _MOST_ALIVE:
        return None

    futures = sample_futures(source, future_requests)
    first_bands = net_problem(problem, "few", False).bands.starts
    requests = np.zeros(len(futures.times), _FUTURE_REQUEST)
    requests["price_per_time"] = futures.prices / durations[futures.classes]
    requests["duration"] = futures.durations
    requests["band"] = first_bands[futures.classes]
    requests["row"] = np.searchsorted(tables.times, futures.times)
    return HoldingAdvantage(
        tables=tables,
        first_bands=first_bands,
        mean_durations=durations,
        usual_duration=float(np.average(durations, weights=problem.rates * durations + TINY)),
        redraws_durations=bool((problem.holding.cv == 1).all() and not problem.holding.known),
        starts=frozen(futures.starts),
        times=frozen(futures.times),
        requests=frozen(requests),
        levels=np.zeros((2, problem.num_resources), np.int64),
        heap=np.zeros(_MOST_ON_HAND, DEPARTURE),
    )


@kernel
def _advantage_of(
    rollouts: HoldingAdvantage, simulator: Simulator, lane: int, accepted: bool
) -> float:
    """Return what this decision on the lane's request gains over the tables' own."""
    books = simulator.books
    on_hand = simulator.departures.counts[lane]
    if not books.action_mask[lane, 1]:  # The request does not fit, so there is no choice.
        return 0.0
    if 2 * on_hand > len(rollouts.heap):  # The plays could come to hold different sales.
        return 0.0

    time = books.time[lane]
    j = books.customer_class[lane]
    price_per_time = books.price[lane] / books.duration[lane]
    row, weight = table_row(rollouts.tables, time)
    band = rollouts.first_bands[j]
    cost = table_cost(rollouts.tables, band, row, weight, books.remaining[lane], 1.0, 0.0)
    tables_accept = price_per_time > cost
    if accepted == tables_accept:
        return 0.0

    future_count = len(rollouts.starts) - 1
    first = first_pick(time, j)
    gains = 0.0
    for pick in range(first, first + FUTURES_PER_DECISION):
        end = _start_plays(rollouts, simulator, lane, np.uint64(pick) * _KEY_MULTIPLIER)
        until = min(end + _DURATIONS_FOLLOWED * rollouts.usual_duration, 1.0)
        gains += price_per_time * (min(end, until) - time)
        gains += _play_out(rollouts, pick % future_count, time, until, on_hand + 1)
    sign = 1.0 if accepted else -1.0
    return sign * gains / FUTURES_PER_DECISION


@inline
def _start_plays(
    rollouts: HoldingAdvantage, simulator: Simulator, lane: int, key: np.uint64
) -> float:
    """Put the sales on hand into both plays, and the request into one. Return when that one ends.

    `key` picks the random stream from which durations are redrawn.
    """
    books = simulator.books
    time = books.time[lane]
    j = books.customer_class[lane]
    on_hand = simulator.departures.counts[lane]

    start_levels(rollouts.tables, books.remaining[lane], rollouts.levels)
    for place, sale in enumerate(simulator.departures.heaps[lane, :on_hand]):
        end = sale["time"]
        if rollouts.redraws_durations:
            end = time + exponential(key, place) * rollouts.mean_durations[sale["class"]]
        push(rollouts.heap, place, end, _BOTH_PLAYS, rollouts.first_bands[sale["class"]])

    end = time + simulator.episodes.durations[request_row(simulator, lane)]
    if rollouts.redraws_durations:
        end = time + exponential(key, on_hand) * rollouts.mean_durations[j]
    push(rollouts.heap, on_hand, end, _SELLING_PLAY, rollouts.first_bands[j])
    _move_levels(rollouts, rollouts.first_bands[j], _SELLING_PLAY, _TAKE)
    return float(end)


@subroutine
def _play_out(
    rollouts: HoldingAdvantage, future: int, time: float, until: float, heap_size: int
) -> float:
    """Return how much more the selling play earns from the future's requests between the two times.

    The arithmetic on booleans and bits avoids branches that the processor could not predict.
    """
    tables = rollouts.tables
    heap = rollouts.heap
    begin = rollouts.starts[future]
    end = rollouts.starts[future + 1]
    if begin == end or rollouts.times[end - 1] <= time:
        return 0.0

    gain = 0.0
    unshared_sales = 1  # on hand in only one of the plays
    for index in range(begin + piece_at(rollouts.times[begin:end], time), end):
        now = rollouts.times[index]
        while heap_size > 0 and heap[0]["time"] <= now:
            _move_levels(rollouts, heap[0]["class"], heap[0]["number"], _GIVE_BACK)
            unshared_sales -= heap[0]["number"] != _BOTH_PLAYS
            heap_size -= 1
            pop(heap, heap_size)
        if unshared_sales == 0 or now >= until or heap_size == len(heap):
            break

        request = rollouts.requests[index]
        band = request["band"]
        values = tables.values[request["row"]]
        plays = 0  # the set of those that sell to it
        for play in range(2):
            cost = cost_at_levels(tables, band, values, rollouts.levels[play])
            plays += (request["price_per_time"] > cost) << play
        if plays != 0 and now > time:
            push(heap, heap_size, now + request["duration"], plays, band)
            heap_size += 1
            _move_levels(rollouts, band, plays, _TAKE)
            unshared_sales += plays != _BOTH_PLAYS
            extra_sales = (plays >> SELLING & 1) - (plays >> REJECTING & 1)  # 1, 0 or -1
            gain += (
                extra_sales
                * widened(request["price_per_time"])
                * min(widened(request["duration"]), until - now)
            )
    return gain


@inline
def _move_levels(rollouts: HoldingAdvantage, band: int, plays: int, direction: int) -> None:
    """Take the units of a sale of this band, or give them back, in each play of the set."""
    tables = rollouts.tables
    usage = tables.usage
    for entry in range(usage.starts[band], usage.starts[band + 1]):
        for play in range(2):
            is_in_set = signed(plays) >> play & 1
            change = direction * tables.takes[entry] * is_in_set
            rollouts.levels[play, usage.resources[entry]] += change
