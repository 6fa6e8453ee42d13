"""The reduction, through which a rule for the textbook problem plays real bookings.

The rule is planned on the *net problem*, whose classes are price bands and whose demand is the
requests that will stay. In play, it is shown each request as one of its band, and it sees

    net capacity = capacity - the expected use of the bookings on hand - safety × its deviation.

Take 100 seats and 100 bookings that each come with a chance of 0.9. Their use has the mean 90 and
the standard deviation 3. The rule sees 10 seats left with `safety=0`, and 4 with `safety=2`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.model.bands import MOST_BANDS_OF_A_CLASS, BandCount
from rm_gym.model.net import net_problem
from rm_gym.model.problem import Problem
from rm_gym.simulation.books import new_books
from rm_gym.simulation.policy import BaselineRule, CompiledPolicy, Ledger, Request, ledger_of
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError, whole_number
from rm_gym.valuation.net_demand import assess_volume, stay_chance
from rm_gym.valuation.net_view import NetView, new_net_view
from rm_gym.valuation.overbooking import newsvendor_safety

_MOST_SAFETY = 100.0


@by_reference
class ReducedRule(NamedTuple):
    """The rule that translates real bookings for a textbook rule, and passes on its decisions."""

    rule: BaselineRule  # planned on the net problem
    net_view: NetView
    net_ledger: Ledger  # what that rule sees; a sale or request counts as its chance of staying
    counted_sales: Floats  # [class] the real sales that are in the net ledger so far
    latest_bands: Ints  # [class] the band of its latest request
    latest_chances: Floats  # [class] that request's chance of staying

    def start(self) -> None:
        self.rule.start()
        self.counted_sales[:] = 0.0
        self.net_ledger.sales[:] = 0.0
        self.net_ledger.requests[:] = 0.0
        self.net_ledger.resolves[0] = 0
        self.net_ledger.first_resolve[0] = np.nan

    def accept(self, request: Request, ledger: Ledger) -> bool:
        view = self.net_view
        net_ledger = self.net_ledger

        # Bring the net ledger up to date. Only the real one knows whether an accept became a sale.
        for j in range(len(self.counted_sales)):
            if ledger.sales[j] != self.counted_sales[j]:
                new_sales = ledger.sales[j] - self.counted_sales[j]
                self.counted_sales[j] = ledger.sales[j]
                net_ledger.sales[self.latest_bands[j]] += new_sales * self.latest_chances[j]
        view.write_capacity(request.time, ledger.booked, net_ledger.remaining)
        if len(net_ledger.volume) > 0:
            assess_volume(view.net_demand, request.time, ledger.requests)
            view.write_volume(net_ledger.volume)

        # Ask the rule about the request as it is in the net problem.
        j = request.customer_class
        band, net_price = view.band_and_price(j, request.price)
        self.latest_bands[j] = band
        self.latest_chances[j] = stay_chance(view.net_demand, j)
        net_ledger.requests[band] += self.latest_chances[j]
        net_request = Request(
            time=request.time,
            customer_class=band,
            number=request.number,
            coin_key=request.coin_key,
            price=net_price,
            duration=request.duration,
        )
        accepted = self.rule.accept(net_request, net_ledger)

        # The result reads the re-solves from the real ledger.
        ledger.resolves[0] = net_ledger.resolves[0]
        ledger.first_resolve[0] = net_ledger.first_resolve[0]
        return accepted and view.has_room(j, net_ledger.remaining)


def new_reduced_policy(
    build: Callable[[Problem], CompiledPolicy],
    problem: Problem,
    safety: float | str,
    bands: int | None,
    usual_bands: BandCount,
) -> CompiledPolicy:
    """Plan a textbook policy on the net problem, and return it ready to play real bookings.

    Args:
        build: The builder of the textbook policy.
        problem: The problem with real bookings that the policy expects.
        safety: How many standard deviations of the bookings' use to hold back, or "auto" for the
            newsvendor's number on each resource.
        bands: The number of price bands for each class, if the user gave one.
        usual_bands: How many bands to use otherwise.

    Returns:
        The policy. Its `chosen` options list the bands and any margins that were worked out.

    Raises:
        InputError: If `safety` or `bands` is out of range, or the net problem is too large.
    """
    # The test is negated so that it refuses NaN too.
    if not isinstance(safety, str) and not abs(safety) <= _MOST_SAFETY:
        raise InputError(f"safety is {safety:g}; use a number of standard deviations, or auto.")
    if bands is not None:
        whole_number("bands", bands, 1, MOST_BANDS_OF_A_CLASS)

    banded = net_problem(problem, usual_bands if bands is None else bands, True)
    net = banded.problem
    first_bands = banded.bands.starts
    policy = build(net)
    chosen = {**policy.chosen, "bands": int(np.diff(first_bands).max())}
    if safety == "auto":
        margins = newsvendor_safety(problem, net, banded.bands)
        chosen["margins"] = margins.round(3).tolist()
    else:
        margins = frozen(np.full(problem.num_resources, float(safety)))

    # A rule with booking limits has a form in which a class's bands share one limit.
    net_rule = policy.rule
    if policy.pooled and net.num_classes > problem.num_classes:
        net_rule = policy.pooled(first_bands)
    net_ledger = ledger_of(new_books(net.num_resources, net.num_classes, 1))
    net_ledger = net_ledger._replace(requests=np.zeros(net.num_classes))
    if policy.learns_volume:
        net_ledger = net_ledger._replace(volume=np.ones(net.num_classes))
    rule = ReducedRule(
        rule=net_rule,
        net_view=new_net_view(problem, banded.bands, margins),
        net_ledger=net_ledger,
        counted_sales=np.zeros(problem.num_classes),
        latest_bands=first_bands[:-1].copy(),
        latest_chances=np.ones(problem.num_classes),
    )
    reduced_policy = CompiledPolicy(rule, chosen, policy.note)
    return reduced_policy.noting(banded.demand_note).noting(banded.band_note)
