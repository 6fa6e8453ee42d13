"""Admit a request whose price covers what it would have displaced in sampled futures."""

from typing import NamedTuple

from rm_gym.compiling.bits import signed
from rm_gym.kinds.holding.displacement import SampledFutures, displaced, new_futures
from rm_gym.model.demand import Recalled
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, price_per_time
from rm_gym.simulation.selling import fits
from rm_gym.support.errors import whole_number


class Lookahead(NamedTuple):
    futures: SampledFutures

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        j, departures = (
            signed(request.customer_class),
            ledger.books.known_departures.heaps[0, : ledger.books.known_departures.counts[0]],
        )
        return fits(self.futures.usage, j, ledger.remaining) and price_per_time(
            request
        ) >= displaced(
            self.futures,
            request.time,
            j,
            request.duration,
            ledger.remaining,
            ledger.booked,
            departures,
        )


def lookahead(problem: Problem, *, samples: int = 20, moments: int = 12) -> CompiledPolicy:
    """Admit if the price covers what the stay would displace in sampled futures."""
    samples, moments = (
        whole_number("samples", samples, 1, 10_000),
        whole_number("moments", moments, 1, 1000),
    )
    futures = new_futures(problem, samples, moments)
    is_cut = futures.samples < samples and not isinstance(problem.demand, Recalled)
    note = f"For the problem's size, it samples only {futures.samples} futures." * is_cut
    return CompiledPolicy(Lookahead(futures), note=note)
