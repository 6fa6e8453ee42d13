"""Checking the times, requests and sales that a user gives to a `Seller`.

A request has a *price*, which its policy sees, and a *quote*, which the simulator keeps. The two
differ only where durations are known. The price is then for the whole duration, and the quote is
for the class's mean duration, so a price of 30 for three times the mean is a quote of 10.
"""

import math
import numbers
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from rm_gym.kinds import Kind
from rm_gym.model.holding import SAME_TIME
from rm_gym.model.marks import SHORTEST_DURATION
from rm_gym.model.problem import mean_durations
from rm_gym.selling.sale import Sale
from rm_gym.support.errors import InputError, shown, unknown_name_error
from rm_gym.support.limits import LARGEST_VALUE

_SAME_PRICE = 1e-9  # Two prices within this share of each other differ only by rounding.
# A test for the abstract class is slow, so the usual types come first.
_NUMBER = (float, int, np.integer, Decimal, numbers.Real)
_WHOLE = (int, np.integer)
_FLOAT = (float, int)  # JSON may drop the point of a whole number.
_TYPES_IN_A_SALE: dict[str, tuple[type, ...]] = {
    "number": _WHOLE,
    "time": _FLOAT,
    "customer_class": _WHOLE,
    "price": _FLOAT,
    "duration": (type(None), *_FLOAT),
    "episode": _WHOLE,
    "seller_id": (str,),
}


class Offer(NamedTuple):
    """A request that has been checked, in the form that kernels take."""

    time: float
    customer_class: int
    price: float
    quote: float
    duration: float  # infinite unless the seller knows it


def checked_time(given: object, present: float) -> float:
    """Return a time from the `present` to 1, or raise an `InputError`.

    Times within `SAME_TIME` count as equal. So a request can come at 0.3 after a release at
    0.1 + 0.2, although that sum is a little more than 0.3.
    """
    time = _as_float(given)
    if not 0.0 <= time <= 1.0 + SAME_TIME:
        raise InputError(
            f"time is {shown(given)}; use a number from 0 to 1, which is the share of the horizon "
            "that has passed."
        )
    if time < present - SAME_TIME:
        raise InputError(
            f"time is {shown(time)}, but the seller has reached time {shown(present)}, and time "
            "cannot run backwards. Give the events in order, or call reset() for a new episode."
        )
    return time if time < 1.0 else 1.0


def checked_sale(given: object) -> Sale:
    """Return a sale, which the user may have stored and rebuilt, or raise an `InputError`."""
    if not isinstance(given, Sale):
        raise InputError(f"sale is {shown(given)}; give a Sale that offer() returned.")
    for name, types in _TYPES_IN_A_SALE.items():
        value = getattr(given, name)
        if not isinstance(value, types):
            raise InputError(f"sale.{name} is {shown(value)}; give it as offer() returned it.")
    return given


class OfferChecker:
    """A checker of the requests of one problem."""

    def __init__(self, kind: Kind) -> None:
        problem = kind.problem
        self._class_numbers = {name: j for j, name in enumerate(problem.class_names)}
        self._class_prices: list[float] = problem.prices.tolist()
        self._mean_durations: list[float] = mean_durations(problem).tolist()
        self._has_own_prices = kind.has_own_prices
        self._has_durations = kind.has_durations
        self._knows_durations = kind.knows_durations

    def checked(
        self, time: float, customer_class: object, price: object, duration: object
    ) -> Offer:
        """Return the request at a time that is already checked, or raise an `InputError`."""
        j = self._class_number(customer_class)
        if self._knows_durations:
            stay = _known_duration(duration)
            relative_duration = stay / self._mean_durations[j]
        else:
            self._refuse_duration(duration)
            stay = math.inf
            relative_duration = 1.0
        if self._has_own_prices:
            own_price = self._own_price(price)
            quote = own_price / relative_duration
            if quote > LARGEST_VALUE:
                raise InputError(
                    f"duration is {shown(duration)}, but a price is paid over time; give a longer "
                    "duration, or a price of 0."
                )
            return Offer(time, j, own_price, quote, stay)
        quote = self._class_prices[j]
        class_price = quote * relative_duration
        if price is not None and not math.isclose(
            _as_float(price), class_price, rel_tol=_SAME_PRICE
        ):
            raise InputError(
                f"price is {shown(price)}, but this request has its class's price of "
                f"{class_price:.12g}. Leave price out, or give the problem a price_cv."
            )
        return Offer(time, j, class_price, quote, stay)

    def _class_number(self, given: object) -> int:
        """Return the number of the class that the user gave by its name or its number."""
        if isinstance(given, str):
            if given not in self._class_numbers:
                raise unknown_name_error("class", given, self._class_numbers)
            return self._class_numbers[given]
        number = _as_float(given)
        if not (0 <= number < len(self._class_prices) and number.is_integer()):
            raise InputError(
                f"customer_class is {shown(given)}; use a class's name, or a whole number from 0 "
                f"to {len(self._class_prices) - 1}."
            )
        return int(number)

    def _own_price(self, given: object) -> float:
        if given is not None:
            return _amount("price", given)
        meaning = ""
        if self._knows_durations:
            meaning = " for its whole duration"
        elif self._has_durations:
            meaning = " for the mean duration of its class"
        raise InputError(
            "price is missing, and in this problem each request has its own. "
            f"Give what the request pays{meaning}."
        )

    def _refuse_duration(self, given: object) -> None:
        """Raise an `InputError` if a duration was given, although the seller can know none."""
        if given is None:
            return
        if self._has_durations:
            raise InputError(
                f"duration is {shown(given)}, but this problem's durations are hidden. Leave it "
                "out and call release() when the sale ends, or use Holding(..., known=True)."
            )
        if _as_float(given) != math.inf:  # That is what `sample_arrivals` gives without holding.
            raise InputError(
                f"duration is {shown(given)}, but this problem's sales have none. Leave it out, "
                "or give the problem holding."
            )


def _known_duration(given: object) -> float:
    if given is None:
        raise InputError(
            "duration is missing, and in this problem each request shows its own. Give it as a "
            "share of the horizon."
        )
    return max(_amount("duration", given), SHORTEST_DURATION)


def _amount(name: str, given: object) -> float:
    """Return a finite, non-negative number as a float, or raise an `InputError`."""
    amount = _as_float(given)
    if not 0.0 <= amount <= LARGEST_VALUE:
        raise InputError(
            f"{name} is {shown(given)}; use a finite, non-negative number, at most "
            f"{LARGEST_VALUE:g}."
        )
    return amount


def _as_float(given: Any) -> float:
    """Return a number as a float. Anything else becomes NaN, which lies in no range."""
    if type(given) is float:
        return given
    if isinstance(given, np.ndarray) and given.ndim == 0:
        return _as_float(given.item())
    if not isinstance(given, _NUMBER) or isinstance(given, bool):
        return math.nan
    try:
        return float(given)
    except (OverflowError, ValueError):
        return math.nan
