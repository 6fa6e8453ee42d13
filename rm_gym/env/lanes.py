"""The compiled dynamics. A lane is one env; the single env is a batch of one lane.

A step goes over all lanes several times, with little work in each pass. The processor can then
overlap the lanes' cache misses.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_gym.env.observations import Observer, observe
from rm_gym.lp.hindsight import Oracle, charge, foresee
from rm_gym.model.episodes import Episodes, requests_of
from rm_gym.model.network import Network, copy_into, worth
from rm_gym.simulation.selling import book, fits
from rm_gym.support.arrays import Bools, Floats, Indices, Ints, Singles
from rm_gym.support.jit import expand, inline, kernel

# A lane holds its episode and the next, so that a step never has to sample.
SLOTS = 2
# Side by side, so that a lane reads one cache line per step and not two.
REQUEST = np.dtype([("time", np.float64), ("class", np.uint32)])


class InvalidActionError(Exception):
    """An action was neither 0 nor 1, and no lane has moved."""


class Stock(NamedTuple):
    """Episodes in slots of equal length. Each closes with time 1 and a class past the last."""

    requests: NDArray[np.void]  # [slot * length + request] of REQUEST
    hindsight: Floats  # [slot]
    loaded: Ints  # [lane] how many of its episodes have been loaded


class Lanes(NamedTuple):
    """The state of each env, and what it shows. The first axis is the lane."""

    episode: Ints
    position: Indices  # of its request in the stock
    ended: Bools
    time: Floats
    customer_class: Ints
    remaining: Floats
    sales: Floats
    action_mask: NDArray[np.int8]
    reward: Floats
    revenue: Floats  # 0 until the episode ends
    hindsight: Floats  # likewise


def new_lanes(count: int, resources: int, classes: int) -> Lanes:
    return Lanes(
        episode=np.full(count, -1, np.int64),
        position=np.zeros(count, np.uint32),
        ended=np.ones(count, np.bool_),
        time=np.zeros(count),
        customer_class=np.zeros(count, np.int64),
        remaining=np.zeros((count, resources)),
        sales=np.zeros((count, classes)),
        action_mask=np.tile(np.array([1, 0], np.int8), (count, 1)),
        reward=np.zeros(count),
        revenue=np.zeros(count),
        hindsight=np.zeros(count),
    )


class World(NamedTuple):
    network: Network
    observer: Observer
    stock: Stock
    lanes: Lanes


@inline
def slot_of(lane: Any, episode: Any) -> Any:
    return lane * SLOTS + episode % SLOTS


@inline
def slot_length(stock: Stock) -> int:
    return len(stock.requests) // len(stock.hindsight)


@kernel
def load(
    stock: Stock, chosen: Ints, episodes: Episodes, hindsight: Floats, no_request: int
) -> None:
    """Give each chosen lane its next episode."""
    for episode, lane in enumerate(chosen):
        times, classes = requests_of(episodes, episode)
        slot = slot_of(lane, stock.loaded[lane])
        requests = stock.requests[slot * slot_length(stock) :]
        for number in range(len(times)):
            requests[number]["time"], requests[number]["class"] = times[number], classes[number]
        requests[len(times)]["time"], requests[len(times)]["class"] = 1.0, no_request
        stock.hindsight[slot] = hindsight[episode]
        stock.loaded[lane] += 1


@inline
def _class_of(lanes: Lanes, lane: int) -> Any:
    """Unsigned, so that indexing with it skips the test for negative indices."""
    return np.uint32(lanes.customer_class[lane])


@inline
def _count_classes(stock: Stock, position: int, counts: Floats) -> None:
    counts[:] = 0.0
    while stock.requests[position]["class"] < len(counts):
        counts[stock.requests[position]["class"]] += 1.0
        position += 1


@expand
def _begin_episode(world: World, oracle: Oracle | None, lane: int) -> None:
    network, _, stock, lanes = world
    lanes.episode[lane] += 1
    position = slot_of(lane, lanes.episode[lane]) * slot_length(stock)
    lanes.position[lane] = position
    lanes.ended[lane] = False
    lanes.reward[lane] = lanes.revenue[lane] = lanes.hindsight[lane] = 0.0
    lanes.sales[lane][:] = 0.0
    copy_into(lanes.remaining[lane], network.capacities)
    if oracle is not None:
        _count_classes(stock, position, oracle.future[lane])
        foresee(oracle, lane, lanes.remaining[lane])


@expand
def _decide(world: World, oracle: Oracle | None, lane: int, action: int) -> None:
    network, _, _, lanes = world
    j, remaining = _class_of(lanes, lane), lanes.remaining[lane]
    sold = action & lanes.action_mask[lane, 1]
    book(network.usage, j, sold, remaining, lanes.sales[lane])
    if oracle is None:
        lanes.reward[lane] = network.prices[j] * sold
    else:
        lanes.reward[lane] = 0.0 - charge(oracle, lane, j, sold, remaining)
    lanes.position[lane] += 1


@inline
def _show_requests(world: World, observations: Singles) -> tuple[bool, bool]:
    """Returns whether any lane has ended, and whether one of those lacks its next episode."""
    network, observer, stock, lanes = world
    for lane in range(len(lanes.position)):
        request = stock.requests[lanes.position[lane]]
        lanes.time[lane], lanes.customer_class[lane] = request["time"], request["class"]
    any_ended = out_of_stock = False
    for lane in range(len(lanes.position)):
        j = _class_of(lanes, lane)
        if j < len(network.prices):
            lanes.action_mask[lane, 1] = fits(network.usage, j, lanes.remaining[lane])
            continue
        lanes.action_mask[lane, 1] = False
        # An episode without requests waits for its one step.
        if lanes.ended[lane] or lanes.position[lane] % slot_length(stock) > 0:
            lanes.ended[lane] = any_ended = True
            lanes.revenue[lane] = worth(network.prices, lanes.sales[lane])
            lanes.hindsight[lane] = stock.hindsight[slot_of(lane, lanes.episode[lane])]
            out_of_stock |= stock.loaded[lane] == lanes.episode[lane] + 1
    observe(observer, network, lanes.time, lanes.customer_class, lanes.remaining, observations)
    return any_ended, out_of_stock


@kernel
def restart(world: World, oracle: Oracle | None, chosen: Ints, observations: Singles) -> None:
    for lane in chosen:
        _begin_episode(world, oracle, lane)
    _show_requests(world, observations)


@expand
def _step(world: World, oracle: Oracle | None, lane: int, action: int) -> None:
    lanes = world.lanes
    if lanes.customer_class[lane] < len(world.network.prices):
        _decide(world, oracle, lane, action)
    elif lanes.ended[lane]:
        _begin_episode(world, oracle, lane)
    else:
        lanes.ended[lane] = True


@inline
def check_actions(actions: Ints) -> None:
    every_bit = 0
    for lane in range(len(actions)):
        every_bit |= actions[lane]
    if every_bit >> 1:
        raise InvalidActionError


@kernel
def step_all(
    world: World, oracle: Oracle | None, actions: Ints, observations: Singles
) -> tuple[bool, bool]:
    """Step each lane, or restart it if it had ended. Returns what `_show_requests` does."""
    check_actions(actions)
    for lane in range(len(actions)):
        _step(world, oracle, lane, actions[lane])
    return _show_requests(world, observations)


@kernel
def step_first(
    world: World, oracle: Oracle | None, observations: Singles, action: int
) -> tuple[float, bool, float, int]:
    """Step lane 0, and return its reward, whether it has ended, and its next time and class."""
    lanes = world.lanes
    _step(world, oracle, 0, action)
    _show_requests(world, observations)
    return lanes.reward[0], lanes.ended[0], lanes.time[0], lanes.customer_class[0]
