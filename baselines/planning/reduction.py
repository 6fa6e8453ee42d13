"""How a rule for the textbook problem plays real bookings.

The rule is planned on the net problem, whose classes are price bands and whose demand is the
requests that will stay. In play it sees net capacity: capacity less the expected use of the
bookings on hand, and less `safety` standard deviations of that use.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.model.net import (
    MOST_BANDS_OF_A_CLASS,
    BandCount,
    net_problem,
)
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import new_books
from rm_gym.simulation.policy import BaselineRule, CompiledPolicy, Ledger, Request, ledger_of
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError, whole_number
from rm_gym.valuation.net_demand import (
    assess_volume,
    stay_chance,
)
from rm_gym.valuation.net_view import NetView, new_net_view
from rm_gym.valuation.overbooking import safe_margins

_MOST_SAFETY = 100.0


@by_reference
class Reduced(NamedTuple):
    rule: BaselineRule
    net_view: NetView
    ledger: Ledger  # of the net problem, in which each sale counts as its chance of staying
    # By class: the sales counted so far, and the band and chance of its latest request.
    counted: Floats
    latest_bands: Ints
    latest_chances: Floats

    def start(self) -> None:
        self.rule.start()
        self.ledger.sales[:] = 0.0
        self.counted[:] = 0.0
        self.ledger.resolves[0], self.ledger.first_resolve[0] = 0, np.nan

    def accept(self, request: Request, ledger: Ledger) -> bool:
        view = self.net_view
        j = request.customer_class
        for other in range(len(self.counted)):
            if ledger.sales[other] != self.counted[other]:
                sold = ledger.sales[other] - self.counted[other]
                self.counted[other] = ledger.sales[other]
                self.ledger.sales[self.latest_bands[other]] += sold * self.latest_chances[other]
        view.write_capacity(request.time, ledger.booked, self.ledger.remaining)
        if len(self.ledger.volume) > 0:
            assess_volume(view.net_demand, request.time, ledger.requests)
            view.write_volume(self.ledger.volume)
        band, price = view.band_and_price(j, request.price)
        self.latest_bands[j] = band
        self.latest_chances[j] = stay_chance(view.net_demand, j)
        accepted = self.rule.accept(
            Request(request.time, band, request.number, request.coin_key, price, request.duration),
            self.ledger,
        )
        ledger.resolves[0], ledger.first_resolve[0] = (
            self.ledger.resolves[0],
            self.ledger.first_resolve[0],
        )
        return accepted and view.has_room(j, self.ledger.remaining)


def reduced(
    build: Callable[[Problem], CompiledPolicy],
    problem: Problem,
    safety: float | str,
    bands: int | None,
    usual_bands: BandCount,
) -> CompiledPolicy:
    if not isinstance(safety, str) and not abs(safety) <= _MOST_SAFETY:
        raise InputError(f"safety is {safety:g}; use a number of standard deviations, or auto.")
    if bands is not None:
        whole_number("bands", bands, 1, MOST_BANDS_OF_A_CLASS)
    net, cut, demand_note, band_note = net_problem(problem, bands or usual_bands, True)
    policy = build(net)
    is_cut = net.num_classes > problem.num_classes
    margins = (
        safe_margins(problem, net, cut)
        if safety == "auto"
        else frozen(np.full(problem.num_resources, float(safety)))
    )
    rule = Reduced(
        policy.pooled(cut.starts) if policy.pooled and is_cut else policy.rule,
        new_net_view(problem, cut, margins),
        ledger_of(new_books(net.num_resources, net.num_classes, 1))._replace(
            volume=np.ones(net.num_classes * policy.learns_volume)
        ),
        counted=np.zeros(problem.num_classes),
        latest_bands=cut.starts[:-1].copy(),
        latest_chances=np.ones(problem.num_classes),
    )
    chosen = {**policy.chosen, "bands": int(np.diff(cut.starts).max())}
    if safety == "auto":
        chosen["margins"] = margins.round(3).tolist()
    return CompiledPolicy(rule, chosen, policy.note).noting(demand_note).noting(band_note)
