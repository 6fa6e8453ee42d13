"""The regret reward in the textbook problem.

Let H be the hindsight optimum of the requests not yet decided, on the capacity left. A decision is
paid the money that it takes, plus H after it, less H before it. That is never positive, and the
rewards of an episode sum to minus its regret.

Say one seat is left, and requests at 6 and then 10 are to come. Selling to the first pays
6 + 0 - 10 = -4, and rejecting it pays 0 + 10 - 10 = 0.
"""

from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import signed
from rm_gym.lp.oracle import Oracle, charge, foresee
from rm_gym.model.episodes import count_classes
from rm_gym.simulation.simulator import Simulator, class_of, decide, is_sold


@by_reference
class ClassRegret(NamedTuple):
    """The `Reward` that charges each decision the hindsight revenue that it gave up."""

    oracle: Oracle  # keeps the best plan for the rest of each lane's episode

    def follow(self, simulator: Simulator, lane: int) -> None:
        books = simulator.books
        first = simulator.spans[lane]["first"]
        count = simulator.spans[lane]["count"]
        undecided = simulator.episodes.classes[first + books.number[lane] : first + count]
        count_classes(undecided, self.oracle.future[lane])
        foresee(self.oracle, signed(lane), books.remaining[lane])

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        books = simulator.books
        j = class_of(books, lane)
        sold = is_sold(books, lane, accepted)
        decide(simulator, lane, accepted)
        loss = charge(self.oracle, signed(lane), j, sold, books.remaining[lane])
        return 0.0 - loss  # Plain negation would pay -0.0 for no loss.
