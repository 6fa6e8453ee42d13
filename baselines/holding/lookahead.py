"""Admit a request whose price per time covers what it would displace in sampled futures.

At each moment of its stay, with f units free, a sale displaces the f-th best of the later requests
that are alive then. `rm_gym/kinds/holding/displacement.py` averages that over the moments and the
futures. In a backtest, the futures are the earlier days.
"""

from typing import NamedTuple

from rm_gym.compiling.bits import signed
from rm_gym.kinds.holding.displacement import displaced_per_time
from rm_gym.kinds.holding.rivals import SampledFutures, new_sampled_futures
from rm_gym.model.demand import Recalled
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, price_per_time
from rm_gym.simulation.selling import fits
from rm_gym.support.errors import whole_number

_MOST_SAMPLES = 10_000
_MOST_MOMENTS = 1000


class Lookahead(NamedTuple):
    """The rule that sets a request's price per time against what it would displace."""

    futures: SampledFutures

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        j = signed(request.customer_class)
        if not fits(self.futures.usage, j, ledger.remaining):
            return False
        known = ledger.books.known_departures
        departures = known.heaps[0, : known.counts[0]]
        cost = displaced_per_time(
            self.futures,
            request.time,
            j,
            request.duration,
            ledger.remaining,
            ledger.booked,
            departures,
        )
        return price_per_time(request) >= cost


def lookahead(problem: Problem, *, samples: int = 20, moments: int = 12) -> CompiledPolicy:
    """Admit if the price covers what the stay would displace in sampled futures."""
    samples = whole_number("samples", samples, 1, _MOST_SAMPLES)
    moments = whole_number("moments", moments, 1, _MOST_MOMENTS)
    futures = new_sampled_futures(problem, samples, moments)
    note = ""
    # A backtest may have fewer earlier days than `samples`, which has nothing to do with size.
    if futures.samples < samples and not isinstance(problem.demand, Recalled):
        note = f"For the problem's size, it samples only {futures.samples} futures."
    return CompiledPolicy(Lookahead(futures), note=note)
