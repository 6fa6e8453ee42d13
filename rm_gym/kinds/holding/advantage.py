"""The "advantage" reward where capacity comes back.

Both decisions are played out by the tables, side by side, until they hold the same sales again.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, kernel, subroutine
from rm_gym.compiling.bits import signed
from rm_gym.kinds.shared.rollouts import FUTURES, cost_at
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.grids import has_memoryless_demand
from rm_gym.model.net import net_problem
from rm_gym.model.problem import mean_durations
from rm_gym.model.streams import exponential
from rm_gym.simulation.departures import DEPARTURE, pop, push
from rm_gym.simulation.simulator import Simulator, decide, position
from rm_gym.support.arrays import Floats, Ints, Records, frozen
from rm_gym.valuation.marginal_values import MarginalValues, table_cost, table_row

_REQUEST = np.dtype([("rate", "f4"), ("duration", "f4"), ("band", "u4"), ("row", "u4")])
_MOST_ALIVE, _MOST_ON_HAND = 200, 2000
_DURATIONS = 3.0  # for which a future is followed, after the request's own
_KEPT, _SOLD = 1, 2  # A departure's "number" says in which of the two plays it is.


@by_reference
class HoldingAdvantage(NamedTuple):
    tables: MarginalValues
    first_bands: Ints  # [class]
    means: Floats  # [class]
    mean: float
    is_memoryless: bool  # Then the sales on hand get new durations in each future.
    # The futures, end to end:
    starts: Ints
    times: Floats
    requests: Records  # of _REQUEST
    # Work space:
    levels: Ints  # [2, resource]
    heap: Records

    def follow(self, simulator: Simulator, lane: int) -> None:
        pass

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        gain = _judge(self, simulator, signed(lane), accepted)
        decide(simulator, lane, accepted)
        return gain


def new_holding_advantage(
    source: EpisodeSource, tables: MarginalValues, requests: int
) -> HoldingAdvantage | None:
    """None where futures cannot be played out. They hold about so many `requests` in all."""
    problem, means = source.problem, mean_durations(source.problem)
    assert problem.holding
    alive = float(problem.rates @ np.minimum(means, 1.0))
    if source.recorded or not (
        has_memoryless_demand(problem) and len(tables.values) and alive <= _MOST_ALIVE
    ):
        return None
    count = int(np.clip(requests / (source.mean_requests + 1), FUTURES, 10_000))
    futures, firsts = (
        EpisodeSource(problem, "planning").consecutive(0, range(count)),
        net_problem(problem, "few", False).bands.starts,
    )
    listed = np.zeros(len(futures.times), _REQUEST)
    listed["rate"], listed["duration"] = futures.prices / means[futures.classes], futures.durations
    listed["band"], listed["row"] = (
        firsts[futures.classes],
        np.searchsorted(tables.starts, futures.times),
    )
    return HoldingAdvantage(
        tables,
        firsts,
        means,
        float(np.average(means, weights=problem.rates * means + 1e-300)),
        bool((problem.holding.cv == 1).all() and not problem.holding.known),
        frozen(futures.starts),
        frozen(futures.times),
        frozen(listed),
        np.zeros((2, problem.num_resources), np.int64),
        np.zeros(_MOST_ON_HAND, DEPARTURE),
    )


@kernel
def _judge(rollouts: HoldingAdvantage, simulator: Simulator, lane: int, accepted: bool) -> float:
    tables, books = rollouts.tables, simulator.books
    time, j, on_hand = (
        books.time[lane],
        books.customer_class[lane],
        simulator.departures.counts[lane],
    )
    if not books.action_mask[lane, 1] or 2 * on_hand > len(rollouts.heap):
        return 0.0
    (row, weight), rate = table_row(tables, time), books.price[lane] / books.duration[lane]
    cost = table_cost(tables, rollouts.first_bands[j], row, weight, books.remaining[lane], 1.0, 0.0)
    if accepted == (rate > cost):
        return 0.0
    first, total = int(time * 2.0**40) % 1_000_003 + j, 0.0
    for pick in range(first, first + FUTURES):
        end = _set_out(rollouts, simulator, lane, np.uint64(pick) * np.uint64(0xD1342543DE82EF95))
        until = min(end + _DURATIONS * rollouts.mean, 1.0)
        total += rate * (min(end, until) - time)
        total += _play_out(rollouts, pick % (len(rollouts.starts) - 1), time, until, on_hand + 1)
    return (1.0 if accepted else -1.0) * total / FUTURES


@inline
def _set_out(rollouts: HoldingAdvantage, simulator: Simulator, lane: int, key: np.uint64) -> float:
    """Put the sales on hand into both plays, and the request into one. Returns when it ends."""
    tables, books, count = rollouts.tables, simulator.books, simulator.departures.counts[lane]
    time, j = books.time[lane], books.customer_class[lane]
    for resource, left in enumerate(books.remaining[lane]):
        most = tables.offsets[resource + 1] - tables.offsets[resource] - 1
        rollouts.levels[0, resource] = rollouts.levels[1, resource] = min(
            int(left / tables.units[resource] + 1e-7), most
        )
    for place, sale in enumerate(simulator.departures.heaps[lane, :count]):
        end = sale["time"]
        if rollouts.is_memoryless:
            end = time + exponential(key, place) * rollouts.means[sale["class"]]
        push(rollouts.heap, place, end, _KEPT | _SOLD, rollouts.first_bands[sale["class"]])
    end = time + simulator.episodes.durations[position(simulator, lane)]
    if rollouts.is_memoryless:
        end = time + exponential(key, count) * rollouts.means[j]
    push(rollouts.heap, count, end, _SOLD, rollouts.first_bands[j])
    _move(rollouts, rollouts.first_bands[j], _SOLD, -1)
    return float(end)


@subroutine
def _play_out(
    rollouts: HoldingAdvantage, future: int, time: float, until: float, size: int
) -> float:
    """How much more the play with the sale earns from later requests."""
    tables, heap, gain, differing = rollouts.tables, rollouts.heap, 0.0, 1
    begin, end = rollouts.starts[future], rollouts.starts[future + 1]
    if begin == end or rollouts.times[end - 1] <= time:
        return 0.0
    for at in range(begin + piece_at(rollouts.times[begin:end], time), end):
        now, request = rollouts.times[at], rollouts.requests[at]
        while size > 0 and heap[0]["time"] <= now:
            _move(rollouts, heap[0]["class"], heap[0]["number"], 1)
            differing, size = differing - (heap[0]["number"] != _KEPT | _SOLD), size - 1
            pop(heap, size)
        if differing == 0 or now >= until or size == len(heap):
            break
        values, band, plays = tables.values[request["row"]], request["band"], 0
        for play in range(2):
            plays += (
                request["rate"] > cost_at(tables, band, values, rollouts.levels[play])
            ) << play
        if plays and now > time:
            push(heap, size, now + request["duration"], plays, band)
            _move(rollouts, band, plays, -1)
            differing, size = differing + (plays != _KEPT | _SOLD), size + 1
            gain += (
                ((plays >> 1) - (plays & 1))
                * request["rate"]
                * min(request["duration"], until - now)
            )
    return gain


@inline
def _move(rollouts: HoldingAdvantage, band: int, plays: int, sign: int) -> None:
    tables, plays = rollouts.tables, signed(plays)
    for entry in range(tables.usage.starts[band], tables.usage.starts[band + 1]):
        for play in range(2):
            rollouts.levels[play, tables.usage.resources[entry]] += (
                sign * tables.takes[entry] * (plays >> play & 1)
            )
