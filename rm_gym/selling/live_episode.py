"""The simulator of an episode whose requests become known only as they arrive.

The simulator reads its requests from the rows of an `Episodes`, which usually hold the future.
Here a request is written into any free row just as it arrives, and a sale keeps its row only while
it is on hand. The row says that the sale never cancels and, unless its duration is known, that it
never ends. When the user releases the sale, the simulator is told the true time (`call_off`).
`rm_gym/simulation/__init__.py` explains the simulator's words, such as *books* and *lane*.

To the simulator, a request's number is its row. A policy must see the request's place in the
episode instead, on which its coin flip depends. So the policy has books of its own, which share
every array with the simulator's except `number`.
"""

import math
from typing import Any

import numpy as np

from rm_gym.compiling import Framed, bind, kernel
from rm_gym.kinds import Kind
from rm_gym.model.episodes import EpisodeSource
from rm_gym.selling.offers import Offer
from rm_gym.simulation.simulator import Simulator, apply_decision, is_sold, move_on, open_books
from rm_gym.simulation.widening import carried_over
from rm_gym.support.arrays import Ints
from rm_gym.support.pickling import FrozenMarks

# These attributes point into the simulator's arrays, so a copy must make them anew.
_BOUND_KERNELS = ("_arrive", "_decide", "_advance", "_release")


class LiveEpisode:
    """An episode that is played in lane 0 of a simulator, one event at a time. Nothing is checked.

    Attributes:
        books: The books that the policy reads. `widen` replaces them.
        rows: How many requests the simulator has room for.
        revenue: The money taken so far.
    """

    def __init__(self, kind: Kind, rows: int) -> None:
        self._kind = kind
        self._decided = np.zeros(1, np.int64)  # [lane] how many requests have been decided
        self._simulator = self._blank_simulator(rows)
        self.rows = rows
        self._bind_kernels()
        self.restart()

    def restart(self) -> None:
        """Go back to time 0, with the whole capacity and no sales."""
        _restart(self._simulator, self.rows)
        self._decided[0] = 0
        self.revenue = 0.0

    def arrive(self, row: int, offer: Offer) -> None:
        """Let time pass until a request, and write that into a free row and into the books."""
        self.revenue += self._arrive(row, *offer)

    def decide(self, accepted: bool) -> int | None:
        """Decide the waiting request. If it is sold, return its place in the episode."""
        number, is_sale, money = self._decide(accepted)
        self.revenue += money
        return number if is_sale else None

    def advance(self, time: float) -> None:
        """Let time pass without a request."""
        self.revenue += self._advance(time)

    def release(self, row: int, time: float) -> None:
        """Let time pass, and then let the sale in this row leave."""
        self.revenue += self._release(row, time)

    def settle(self) -> None:
        """Let time pass until 1, and end the episode."""
        self.revenue += _settle(self._simulator)

    def widen(self, rows: int) -> None:
        """Make room for so many requests. Each sale keeps its row."""
        self._simulator = carried_over(self._simulator, self._blank_simulator(rows))
        self._simulator.spans["count"] = rows
        self.rows = rows
        self._bind_kernels()

    def _blank_simulator(self, rows: int) -> Simulator:
        return self._kind.new_simulator(EpisodeSource(self._kind.problem).blank(1, rows), 1)

    def _bind_kernels(self) -> None:
        """Make the policy's books, and fix the arguments of the kernels that are called often."""
        self.books = self._simulator.books._replace(number=self._decided)
        simulator = Framed(self._simulator)
        self._arrive = bind(_arrive, simulator, example=(0, *Offer(0.0, 0, 0.0, 0.0, 0.0)))
        self._decide = bind(_decide, simulator, self._decided, example=(True,))
        self._advance = bind(_advance, simulator, example=(0.0,))
        self._release = bind(_release, simulator, example=(0, 0.0))

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key not in _BOUND_KERNELS}
        # With these marks, the arrays that are read-only here are so in the copy too.
        return state | {"_frozen_marks": FrozenMarks(self._simulator)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind_kernels()


@kernel
def _restart(simulator: Simulator, rows: int) -> None:
    """Open an episode that spans all the rows, none of which holds a sale."""
    open_books(simulator, 0, 0, rows)
    simulator.books.time[0] = 0.0
    for row in range(simulator.books.sold.shape[1]):
        simulator.books.sold[0, row] = False


@kernel
def _arrive(
    simulator: Simulator, row: int, time: float, j: int, price: float, quote: float, duration: float
) -> float:
    """Let a request arrive in this row, and return the money taken until then."""
    episodes = simulator.episodes
    episodes.times[row] = time
    episodes.classes[row] = j
    # A column is empty if the problem has no use for it.
    if len(episodes.prices) > 0:
        episodes.prices[row] = quote
    if len(episodes.cancelled) > 0:
        episodes.cancelled[row] = math.nan
    if len(episodes.durations) > 0:
        episodes.durations[row] = duration
    simulator.books.number[0] = row
    money = move_on(simulator, 0)
    # The simulator has worked the price out from the quote, which can change its last digit.
    simulator.books.price[0] = price
    return money


@kernel
def _decide(simulator: Simulator, decided: Ints, accepted: bool) -> tuple[int, bool, float]:
    """Decide and count the waiting request. Return its place, whether it is sold, and its money."""
    number = decided[0]
    decided[0] += 1
    sold = is_sold(simulator.books, 0, accepted)
    return number, sold, apply_decision(simulator, 0, sold)


@kernel
def _advance(simulator: Simulator, time: float) -> float:
    """Let time pass, and return the money taken meanwhile."""
    money = simulator.leaving.pass_time(simulator, 0, time)
    simulator.books.time[0] = time
    return money


@kernel
def _release(simulator: Simulator, row: int, time: float) -> float:
    """Let the sale in this row leave at this time, and return the money taken until then."""
    simulator.leaving.call_off(simulator, 0, row, time)
    simulator.books.sold[0, row] = False  # Settling must not count a row that is free.
    return _advance(simulator, time)


@kernel
def _settle(simulator: Simulator) -> float:
    """Move beyond the last row, which ends the episode. Return the money taken on the way."""
    simulator.books.number[0] = simulator.spans[0]["count"]
    return move_on(simulator, 0)
