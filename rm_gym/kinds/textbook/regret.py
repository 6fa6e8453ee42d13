"""The regret of each decision in the textbook problem, as a reward and as a policy's losses."""

import math
from typing import NamedTuple

from rm_gym.compiling import by_reference
from rm_gym.compiling.bits import signed
from rm_gym.lp.oracle import Oracle, charge, foresee
from rm_gym.model.episodes import Episodes, count_classes
from rm_gym.simulation.losses import LossSums, time_bin
from rm_gym.simulation.simulator import Simulator, class_of, decide, is_sold
from rm_gym.support.arrays import Bools


@by_reference
class ClassRegret(NamedTuple):
    oracle: Oracle

    def follow(self, simulator: Simulator, lane: int) -> None:
        first, count = simulator.spans[lane]["first"], simulator.spans[lane]["count"]
        classes = simulator.episodes.classes[first + simulator.books.number[lane] : first + count]
        count_classes(classes, self.oracle.future[lane])
        foresee(self.oracle, signed(lane), simulator.books.remaining[lane])

    def pay(self, simulator: Simulator, lane: int, accepted: bool) -> float:
        books = simulator.books
        j, sold = class_of(books, lane), is_sold(books, lane, accepted)
        decide(simulator, lane, accepted)
        return 0.0 - charge(self.oracle, signed(lane), j, sold, books.remaining[lane])


@by_reference
class DecisionLosses(NamedTuple):
    """Each decision is charged the hindsight revenue that it gave up."""

    regret: ClassRegret

    def trace(self, simulator: Simulator, sold: Bools, sums: LossSums) -> None:
        self.regret.follow(simulator, 0)
        for was_sold in sold:
            losses = sums.parts.wrong_accepts if was_sold else sums.parts.wrong_rejects
            cell = time_bin(simulator.books.time[0]), simulator.books.customer_class[0]
            losses[cell] -= self.regret.pay(simulator, 0, was_sold)

    def leaves_at(self, episodes: Episodes, at: int) -> float:
        return math.nan
