"""The view through which a planner sees real bookings as a textbook problem.

`model/net.py` builds the *net problem*: its classes are price bands, and its demand is the requests
that will stay. This view translates a moment of a real episode into that problem's terms. The
baselines' reduction, a user's rule and the portable observations all look through it, and each
solves the net problem's LP with a `Planner` of its own.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.model.bands import Bands, band_of, spread_over_bands
from rm_gym.model.problem import Problem
from rm_gym.simulation.selling import fits
from rm_gym.support.arrays import Floats, frozen
from rm_gym.valuation.net_demand import (
    NetDemand,
    find_net_capacity,
    net_price,
    new_net_demand,
    stay_chance,
)


@by_reference
class NetView(NamedTuple):
    """Translates the books and a request into the terms of the net problem."""

    net_demand: NetDemand
    bands: Bands
    safety: Floats  # [resource] how many standard deviations of the bookings' use are held back

    def write_capacity(self, time: float, booked: Floats, out: Floats) -> None:
        """Write the net capacity: what is left after the bookings on hand that will come.

        This also finds the chances of staying at this time, which the next two methods use.
        """
        find_net_capacity(self.net_demand, time, booked, self.safety, out)

    def band_and_price(self, j: int, price: float) -> tuple[int, float]:
        """Return the class and the price that a request of class j has in the net problem."""
        return band_of(self.bands, j, price), net_price(self.net_demand, j, price)

    def has_room(self, j: int, net_capacity: Floats) -> bool:
        """Say whether the expected use of a request of class j fits into the net capacity."""
        return fits(self.net_demand.usage, j, net_capacity, stay_chance(self.net_demand, j))

    def write_volume(self, out: Floats) -> None:
        """Write each band's demand over its forecast, as `assess_volume` last estimated it."""
        spread_over_bands(self.bands, self.net_demand.factors, out)


def new_net_view(forecast: Problem, bands: Bands, safety: Floats | None = None) -> NetView:
    """Return the view of a forecast whose classes are cut into these bands."""
    if safety is None:
        safety = frozen(np.zeros(forecast.num_resources))
    return NetView(new_net_demand(forecast), bands, safety)
