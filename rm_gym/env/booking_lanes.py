"""The env's compiled dynamics on real bookings. `lanes.py` has those of the textbook problem."""

from typing import NamedTuple

from rm_gym.env.booking_observations import BookingObserver, observe_books
from rm_gym.env.lanes import Lanes, check_actions, slot_of
from rm_gym.simulation.booking_regret import best_after_decision, best_in_hindsight
from rm_gym.simulation.books import Desk, begin, can_book, decide, has_request
from rm_gym.support.arrays import Floats, Ints, Records, Singles
from rm_gym.support.jit import expand, inline, kernel
from rm_gym.support.references import by_reference


@by_reference
class BookingStock(NamedTuple):
    """The desk's requests lie in slots of equal length."""

    counts: Ints  # [slot]
    hindsight: Floats  # [slot]
    loaded: Ints  # [lane] how many of its episodes have been loaded
    attainable: Floats  # [lane] the hindsight optimum of its episode, given the decisions so far
    scratch: Floats  # [resource]


@by_reference
class BookingWorld(NamedTuple):
    desk: Desk
    observer: BookingObserver
    stock: BookingStock
    lanes: Lanes  # It shares the time, class, remaining and sales of the desk's books.
    everyone: Ints
    by_regret: bool


@inline
def _first_of(world: BookingWorld, slot: int) -> int:
    return slot * (len(world.desk.requests) // len(world.stock.counts))


@kernel
def load_bookings(world: BookingWorld, chosen: Ints, requests: Records, starts: Ints) -> None:
    """Give each chosen lane its next episode."""
    desk, stock = world.desk, world.stock
    for episode, lane in enumerate(chosen):
        slot = slot_of(lane, stock.loaded[lane])
        first, count = _first_of(world, slot), starts[episode + 1] - starts[episode]
        for number in range(count):
            desk.requests[first + number] = requests[starts[episode] + number]
        stock.counts[slot] = count
        stock.hindsight[slot] = best_in_hindsight(desk, first, count, stock.scratch)
        stock.loaded[lane] += 1


@expand
def _begin_episode(world: BookingWorld, lane: int) -> None:
    lanes = world.lanes
    lanes.episode[lane] += 1
    slot = slot_of(lane, lanes.episode[lane])
    begin(world.desk, lane, _first_of(world, slot), world.stock.counts[slot])
    lanes.ended[lane] = False
    lanes.reward[lane] = lanes.revenue[lane] = lanes.hindsight[lane] = 0.0
    world.stock.attainable[lane] = world.stock.hindsight[slot]
    lanes.action_mask[lane, 1] = can_book(world.desk, lane)


@kernel
def step_bookings(world: BookingWorld, actions: Ints, observations: Singles) -> tuple[bool, bool]:
    """Returns whether any lane has ended, and whether one of those lacks its next episode."""
    check_actions(actions)
    desk, stock, lanes, by_regret = world.desk, world.stock, world.lanes, world.by_regret
    any_ended = out_of_stock = False
    for lane, action in enumerate(actions):
        if lanes.ended[lane]:
            _begin_episode(world, lane)
            continue
        slot = slot_of(lane, lanes.episode[lane])
        # An episode without requests waits for its one step.
        if has_request(desk.books, lane):
            lanes.reward[lane] = decide(desk, lane, action == 1)
            lanes.action_mask[lane, 1] = can_book(desk, lane)
            if by_regret:
                before = stock.attainable[lane]
                stock.attainable[lane] = best_after_decision(desk, lane, before, stock.scratch)
                lanes.reward[lane] = stock.attainable[lane] - before
        if not has_request(desk.books, lane):
            lanes.ended[lane] = any_ended = True
            lanes.revenue[lane] = desk.totals[lane]["revenue"]
            lanes.hindsight[lane] = stock.hindsight[slot]
            out_of_stock |= stock.loaded[lane] == lanes.episode[lane] + 1
    observe_books(world.observer, desk.books, world.everyone, observations)
    return any_ended, out_of_stock


@kernel
def restart_bookings(world: BookingWorld, chosen: Ints, observations: Singles) -> None:
    for lane in chosen:
        _begin_episode(world, lane)
    observe_books(world.observer, world.desk.books, world.everyone, observations)


@kernel
def step_first_booking(
    world: BookingWorld, observations: Singles, actions: Ints, action: int
) -> tuple[float, bool, float, int]:
    """Step the only lane, and return its reward, whether it has ended, and its time and class."""
    lanes, actions[0] = world.lanes, action
    step_bookings(world, actions, observations)
    return lanes.reward[0], lanes.ended[0], lanes.time[0], lanes.customer_class[0]
