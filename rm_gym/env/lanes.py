"""The compiled dynamics. A lane is one env; the single env is a batch of one lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_gym.env.observations import Observer, observe
from rm_gym.lp.hindsight import Oracle, charge, foresee
from rm_gym.model.episodes import Episodes, requests_of
from rm_gym.model.network import Network, copy_into, worth
from rm_gym.simulation.selling import fits, sell
from rm_gym.support.arrays import Bools, Floats, Indices, Ints, Singles
from rm_gym.support.jit import expand, inline, kernel

# A lane holds its episode and the next, so that a step never has to sample.
SLOTS = 2


class Stock(NamedTuple):
    """Episode n of a lane is in slot `n % SLOTS`."""

    times: Floats  # [lane, slot, request]
    classes: Indices  # [lane, slot, request]
    lengths: Ints  # [lane, slot]
    hindsight: Floats  # [lane, slot]
    loaded: Ints  # [lane] how many of its episodes have been loaded


class Lanes(NamedTuple):
    """The state of each env, and what it shows. The first axis is the lane."""

    episode: Ints
    decided: Ints  # requests so far
    ended: Bools
    time: Floats
    customer_class: Ints
    remaining: Floats
    sales: Floats
    observation: Singles
    action_mask: NDArray[np.int8]
    reward: Floats
    revenue: Floats  # 0 until the episode ends
    hindsight: Floats  # likewise


class World(NamedTuple):
    network: Network
    observer: Observer
    stock: Stock
    lanes: Lanes


@kernel
def load(stock: Stock, chosen: Ints, episodes: Episodes, hindsight: Floats) -> None:
    """Give each chosen lane its next episode."""
    for episode, lane in enumerate(chosen):
        times, classes = requests_of(episodes, episode)
        slot = stock.loaded[lane] % SLOTS
        for number in range(len(times)):
            stock.times[lane, slot, number] = times[number]
            stock.classes[lane, slot, number] = classes[number]
        stock.lengths[lane, slot] = len(times)
        stock.hindsight[lane, slot] = hindsight[episode]
        stock.loaded[lane] += 1


@inline
def _show_request(world: World, lane: int) -> None:
    network, observer, stock, lanes = world
    slot, number = lanes.episode[lane] % SLOTS, lanes.decided[lane]
    remaining = lanes.remaining[lane]
    time, j, can_sell = 1.0, len(network.prices), False
    if number < stock.lengths[lane, slot]:
        time, j = stock.times[lane, slot, number], stock.classes[lane, slot, number]
        can_sell = fits(network.usage, j, remaining)
    lanes.time[lane], lanes.customer_class[lane] = time, j
    lanes.action_mask[lane, 1] = can_sell
    observe(observer, network, time, j, remaining, lanes.observation[lane])


@expand
def _begin_episode(world: World, oracle: Oracle | None, lane: int) -> None:
    network, _, stock, lanes = world
    lanes.episode[lane] += 1
    lanes.decided[lane] = 0
    lanes.ended[lane] = False
    lanes.reward[lane] = lanes.revenue[lane] = lanes.hindsight[lane] = 0.0
    lanes.sales[lane][:] = 0.0
    copy_into(lanes.remaining[lane], network.capacities)
    if oracle is not None:
        slot = lanes.episode[lane] % SLOTS
        classes = stock.classes[lane, slot][: stock.lengths[lane, slot]]
        foresee(oracle, lane, classes, lanes.remaining[lane])


@expand
def _decide(world: World, oracle: Oracle | None, lane: int, action: int) -> None:
    network, _, stock, lanes = world
    j, remaining = lanes.customer_class[lane], lanes.remaining[lane]
    if j < len(network.prices):
        sold = sell(network.usage, j, action == 1, remaining, lanes.sales[lane])
        if oracle is None:
            lanes.reward[lane] = network.prices[j] * sold
        else:
            lanes.reward[lane] = 0.0 - charge(oracle, lane, j, sold, remaining)
        lanes.decided[lane] += 1
    slot = lanes.episode[lane] % SLOTS
    if lanes.decided[lane] == stock.lengths[lane, slot]:
        lanes.ended[lane] = True
        lanes.revenue[lane] = worth(network.prices, lanes.sales[lane])
        lanes.hindsight[lane] = stock.hindsight[lane, slot]


@kernel
def restart(world: World, oracle: Oracle | None, chosen: Ints) -> None:
    for lane in chosen:
        _begin_episode(world, oracle, lane)
        _show_request(world, lane)


@kernel
def step_all(world: World, oracle: Oracle | None, actions: Ints) -> tuple[bool, bool]:
    """Step each lane, or restart it if it had ended.

    Returns whether any lane has now ended, and whether one of those lacks its next episode.
    """
    lanes = world.lanes
    any_ended = out_of_stock = False
    for lane in range(len(actions)):
        if lanes.ended[lane]:
            _begin_episode(world, oracle, lane)
        else:
            _decide(world, oracle, lane, actions[lane])
        _show_request(world, lane)
        if lanes.ended[lane]:
            any_ended = True
            out_of_stock |= world.stock.loaded[lane] == lanes.episode[lane] + 1
    return any_ended, out_of_stock


@kernel
def step_first(world: World, oracle: Oracle | None, action: int) -> tuple[float, bool, float, int]:
    """Step lane 0, and return its reward, whether it has ended, and its next time and class."""
    lanes = world.lanes
    _decide(world, oracle, 0, action)
    _show_request(world, 0)
    return lanes.reward[0], lanes.ended[0], lanes.time[0], lanes.customer_class[0]
