"""Cancellations, no-shows and the terms of overbooking."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.demand_curve import DemandCurve, demand_curve_from, tabulate
from rm_gym.model.immutable import Immutable, checked_breaks, per_class, time_table
from rm_gym.support.arrays import Floats, Ints, amounts, frozen
from rm_gym.support.errors import InputError

_MOST_HAZARD = 1e6
_MOST_OVERBOOKING = 100.0


class Cancellations(Immutable):
    """When bookings fall through, and what that costs.

    Each number but `overbooking` is one for all classes, or one per class.

    Args:
        hazard: The rate at which a booking on hand cancels. It can also be a table,
            `hazard[piece][class]`.
        no_show: The chance that a booking still on hand at time 1 does not come.
        fee: The share of its price that the seller keeps from either.
        penalty: The share of its price that is paid, on top of the refund, to a customer who is
            turned away.
        overbooking: Bookings on hand may use `1 + overbooking` times a capacity; 0 forbids it.
        breaks: The times between the pieces of `hazard`. Without them they are equally long.
    """

    def __init__(
        self,
        hazard: ArrayLike = 0.0,
        no_show: ArrayLike = 0.0,
        fee: ArrayLike = 0.0,
        penalty: ArrayLike = 1.0,
        overbooking: float = 1.0,
        breaks: ArrayLike | None = None,
    ) -> None:
        if np.asarray(hazard, dtype=object).ndim == 2 or breaks is not None:
            self.hazard = time_table("hazard", hazard, "piece")
        else:
            self.hazard = per_class("hazard", hazard)
        if self.hazard.max(initial=0.0) > _MOST_HAZARD:
            raise InputError(f"hazard is {self.hazard.max():g}; use at most {_MOST_HAZARD:g}.")
        self.no_show = per_class("no_show", no_show, 1.0, "a chance")
        self.fee = per_class("fee", fee, 1.0, "a share of the price")
        self.penalty = per_class("penalty", penalty)
        limit = amounts("overbooking", overbooking, "one number", 0)
        self.overbooking = float(per_class("overbooking", limit, _MOST_OVERBOOKING))
        self.breaks = checked_breaks(breaks, len(self.hazard) if self.hazard.ndim == 2 else 1)

    def settings(self) -> dict[str, Any]:
        amounts = {name: getattr(self, name).tolist() for name in PER_CLASS}
        breaks = self.breaks.tolist() if self.hazard.ndim == 2 else None
        return amounts | {"overbooking": self.overbooking, "breaks": breaks}


PER_CLASS = ("hazard", "no_show", "fee", "penalty")
NO_CANCELLATIONS = Cancellations(overbooking=0.0)


class Staying(NamedTuple):
    """The chance that a booking comes. Classes that cancel alike are one kind."""

    hazards: DemandCurve  # per kind: the hazard summed over the time that is left
    shows: Floats  # [kind] 1 less the chance of a no-show
    kinds: Ints  # [class]


def new_staying(cancellations: Cancellations, classes: int) -> Staying:
    ends = np.append(cancellations.breaks, 1.0)
    hazards = np.broadcast_to(cancellations.hazard, (len(ends), classes))
    shows = np.broadcast_to(1.0 - cancellations.no_show, classes)
    curves, kinds = np.unique(np.vstack([hazards, shows]), axis=1, return_inverse=True)
    within = curves[:-1] * np.diff(ends, prepend=0.0)[:, None]
    return Staying(
        demand_curve_from(ends, within), frozen(curves[-1].copy()), frozen(kinds.ravel())
    )


def stay_chances(staying: Staying, times: Floats) -> Floats:
    """The chance that a booking on hand at each time comes, as [time, class]."""
    return (np.exp(-tabulate(staying.hazards, times)) * staying.shows)[:, staying.kinds]
