"""How a rule for the textbook problem plays real bookings.

The rule is planned on the net problem, whose classes are price bands and whose demand is the
requests that will stay. In play it sees net capacity: capacity less the expected use of the
bookings on hand, and less `safety` standard deviations of that use.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rm_gym.model.net import Bands, band_of, net_problem, spread_over_bands
from rm_gym.model.problem import Problem
from rm_gym.simulation.outlook import (
    Outlook,
    assess_bookings,
    assess_volume,
    net_price,
    new_outlook,
    stay_chance,
)
from rm_gym.simulation.policy import BookingLedger, CompiledPolicy, Ledger, Request, accept, start
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats, Ints
from rm_gym.support.errors import InputError, whole_number
from rm_gym.support.references import by_reference

_MOST_SAFETY = 100.0
_MOST_BANDS = 1000


@by_reference
class Reduced(NamedTuple):
    rule: Any
    outlook: Outlook
    bands: Bands
    safety: float
    remaining: Floats  # [resource] net
    sales: Floats  # [band] of which each counts as its chance of staying
    volume: Floats  # [band]
    # By class: the sales counted so far, and the band and chance of its latest request.
    counted: Floats
    latest_bands: Ints
    latest_chances: Floats

    def start(self) -> None:
        start(self.rule)
        self.sales[:] = 0.0
        self.counted[:] = 0.0

    def accept(self, request: Request, ledger: BookingLedger) -> bool:
        outlook, j = self.outlook, request.customer_class
        for other in range(len(self.counted)):
            if ledger.sales[other] != self.counted[other]:
                sold = ledger.sales[other] - self.counted[other]
                self.counted[other] = ledger.sales[other]
                self.sales[self.latest_bands[other]] += sold * self.latest_chances[other]
        assess_bookings(outlook, request.time, ledger.booked)
        for resource, capacity in enumerate(outlook.capacities):
            held = outlook.use[resource] + self.safety * math.sqrt(outlook.use_variance[resource])
            self.remaining[resource] = min(max(capacity - held, 0.0), capacity)
        if len(self.volume) > 0:
            assess_volume(outlook, request.time, ledger.requests)
            spread_over_bands(self.bands, outlook.factors, self.volume)
        band, chance = band_of(self.bands, j, request.price), stay_chance(outlook, j)
        self.latest_bands[j], self.latest_chances[j] = band, chance
        price = net_price(outlook, j, request.price)
        accepted = accept(
            self.rule,
            Request(request.time, band, request.number, request.coin_key, price),
            Ledger(self.remaining, self.sales, ledger.resolves, ledger.first_resolve, self.volume),
        )
        return accepted and fits(outlook.usage, j, self.remaining, chance)


def reduced(
    build: Callable[[Problem], CompiledPolicy], problem: Problem, safety: float, bands: int | None
) -> CompiledPolicy:
    if not abs(safety) <= _MOST_SAFETY:
        raise InputError(f"safety is {safety:g}; use a number of standard deviations, such as 1.")
    if bands is not None:
        whole_number("bands", bands, 1, _MOST_BANDS)
    net, cut, note = net_problem(problem, bands, True)
    policy = build(net)
    is_cut = net.num_classes > problem.num_classes
    rule = Reduced(
        policy.pooled(cut.starts) if policy.pooled and is_cut else policy.rule,
        new_outlook(problem),
        cut,
        float(safety),
        remaining=np.zeros(problem.num_resources),
        sales=np.zeros(net.num_classes),
        volume=np.ones(net.num_classes * policy.learns_volume),
        counted=np.zeros(problem.num_classes),
        latest_bands=cut.starts[:-1].copy(),
        latest_chances=np.ones(problem.num_classes),
    )
    chosen = {**policy.chosen, "bands": int(np.diff(cut.starts).max())}
    return CompiledPolicy(rule, chosen, policy.note, on_books=True).noting(note)
