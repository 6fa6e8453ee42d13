"""Cancellations, no-shows and the terms of overbooking.

A booking *stays* if it neither cancels nor is a no-show. For a booking on hand at time t,

    chance of staying = exp(-(the hazard integrated from t to 1)) * (1 - no_show).

With a hazard of 0.4 and a no-show chance of 0.1, a booking at time 0.5 stays with a chance of
exp(-0.2) * 0.9 = 0.74.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.demand_curve import DemandCurve, demand_curve_from, tabulate
from rm_gym.model.immutable import Immutable, checked_breaks, one_number, per_class, time_table
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError

PER_CLASS = ("hazard", "no_show", "fee", "penalty")  # the settings that may differ by class
_MOST_HAZARD = 1e6
_MOST_OVERBOOKING = 100.0


class Cancellations(Immutable):
    """When bookings fall through, what that costs, and how far the seller may overbook.

    Pass one to `Problem` as `cancellations`. A booking that cancels frees its capacity at once, and
    is refunded all but a fee. At time 1 the no-shows are refunded in the same way. If the bookings
    that are left do not fit, the seller turns away those that cost the least.

    Each of `hazard`, `no_show`, `fee` and `penalty` is one number for all classes, or one per
    class. The object is immutable, and equals any other with the same settings.

    Args:
        hazard: The rate at which a booking on hand cancels, at most 1e6. With a hazard of 0.5, a
            booking made at time 0 lasts until time 1 with a chance of exp(-0.5) = 0.61. For a rate
            that changes over time, give a table `hazard[piece][class]`.
        no_show: The chance that a booking still on hand at time 1 does not come.
        fee: The share of its price that the seller keeps from a cancellation or a no-show, from 0
            to 1.
        penalty: The share of its price that is paid, on top of the refund, to a customer who is
            turned away.
        overbooking: Bookings on hand may use `1 + overbooking` times a capacity. 0 forbids
            overbooking, and the most is 100.
        breaks: The times between the pieces of a `hazard` table, rising and strictly between 0 and
            1. By default the pieces are equally long.

    Attributes:
        hazard: The rate of cancelling, as a read-only array of 0, 1 or 2 dimensions.
        no_show: The chance of a no-show, as a read-only array of 0 or 1 dimensions.
        fee: The share of the price that is kept, in the same form.
        penalty: The share of the price that is paid for turning away, in the same form.
        overbooking: The share of each capacity by which it may be overbooked.
        breaks: The times between the pieces of `hazard`. The array is empty if there is one piece.

    Raises:
        InputError: If a number is negative, too large or not finite, if an argument has the wrong
            shape, or if `breaks` does not fit `hazard`.

    Example:
        The first booking cancels and leaves a fee of 10, and its seat is sold again.

        >>> import rm_gym
        >>> terms = rm_gym.Cancellations(hazard=0.5, fee=0.1, overbooking=0)
        >>> problem = rm_gym.Problem([100], [2], [1], [[1]], cancellations=terms)
        >>> episode = {"time": [0.1, 0.6], "class": [0, 0], "cancelled": [0.4, None]}
        >>> result = rm_gym.evaluate(problem, ["fcfs"], arrivals=[episode])
        >>> result.revenue["fcfs"].round(2).tolist()
        [110.0]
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
        is_table = np.asarray(hazard, dtype=object).ndim == 2 or breaks is not None
        if is_table:
            self.hazard = time_table("hazard", hazard, "piece")
        else:
            self.hazard = per_class("hazard", hazard)
        if self.hazard.max(initial=0.0) > _MOST_HAZARD:
            raise InputError(f"hazard is {self.hazard.max():g}; use at most {_MOST_HAZARD:g}.")
        self.no_show = per_class("no_show", no_show, most=1.0, meaning="a chance")
        self.fee = per_class("fee", fee, most=1.0, meaning="a share of the price")
        self.penalty = per_class("penalty", penalty)
        self.overbooking = one_number("overbooking", overbooking, _MOST_OVERBOOKING)
        pieces = len(self.hazard) if is_table else 1
        self.breaks = checked_breaks(breaks, pieces)

    def settings(self) -> dict[str, Any]:
        """Return the arguments that would build this object again.

        Returns:
            A dict from each argument's name to its value, with lists in place of arrays.
        """
        settings = {name: getattr(self, name).tolist() for name in PER_CLASS}
        settings["overbooking"] = self.overbooking
        settings["breaks"] = self.breaks.tolist() if self.hazard.ndim == 2 else None
        return settings


NO_CANCELLATIONS = Cancellations(overbooking=0.0)


class StayModel(NamedTuple):
    """What decides the chance that a booking stays, in a form that kernels can read.

    Classes with the same hazards and the same chance of a no-show are one *kind*.
    """

    # A curve with a column per kind. Its "demand after t" is the hazard integrated from t to 1.
    hazards: DemandCurve
    shows: Floats  # [kind] 1 less the chance of a no-show
    kinds: Ints  # [class] the kind that the class belongs to


def new_staying(cancellations: Cancellations, classes: int) -> StayModel:
    """Group a problem's classes into kinds, and integrate each kind's hazard."""
    ends = np.append(cancellations.breaks, 1.0)
    hazards = np.broadcast_to(cancellations.hazard, (len(ends), classes))
    shows = np.broadcast_to(1.0 - cancellations.no_show, classes)
    distinct_columns, kinds = np.unique(np.vstack([hazards, shows]), axis=1, return_inverse=True)
    kind_hazards = distinct_columns[:-1]
    kind_shows = distinct_columns[-1]
    piece_lengths = np.diff(ends, prepend=0.0)
    return StayModel(
        hazards=demand_curve_from(ends, kind_hazards * piece_lengths[:, None]),
        shows=frozen(kind_shows.copy()),
        kinds=frozen(kinds.ravel()),
    )


def stay_chances(staying: StayModel, times: Floats) -> Floats:
    """Return the chance that a booking on hand at each time stays, as [time, class]."""
    by_kind = np.exp(-tabulate(staying.hazards, times)) * staying.shows
    return by_kind[:, staying.kinds]
