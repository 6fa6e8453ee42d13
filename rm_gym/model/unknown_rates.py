"""The forecast "unknown", which tells a policy everything about a problem but the classes' rates.

It expects the right number of requests, from classes that are equally likely. Its demand is
`Uncertain`, with a factor of each class's own whose standard deviation is 1. That factor has an
exponential distribution, so every division of the requests among the classes is equally likely.
For example, the rates (30, 60) become (45, 45), and so do the rates (89, 1).

Each class keeps the shape of its *booking curve*, which says when its requests come. Prices,
cancellations and durations stay as they are. `Uncertain` demand is always Poisson, so the forecast
does not say that requests come in periods, in bursts or at regular gaps.

Even the last digit of a number could decide a tie, and so tell a policy of the true rates. Whatever
is worked out from them is therefore rounded. The one exception is the mean rate under Poisson
demand, which is exactly `rates.mean()`.
"""

import contextlib

import numpy as np

from rm_gym.model.demand import LARGEST_CV, BuiltInDemand, Poisson, TimeVarying, Uncertain
from rm_gym.model.problem import Problem, demand_curve_of
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError

_RATE_CV = 1.0  # the standard deviation of an unknown rate, over the mean rate
_RATE_DIGITS = 12
# A booking curve is rounded to so many equal steps up to its peak. With a power of 2, no round
# decimal number lies halfway between two steps, where its last digit would decide the rounding.
_CURVE_STEPS = 2.0**24


def with_unknown_rates(problem: Problem) -> Problem:
    """Return the problem as a seller sees it who knows only the total of the classes' rates."""
    rates = np.full(problem.num_classes, _mean_rate(problem))
    base = _booking_curves(problem, rates)
    truth = problem.demand if isinstance(problem.demand, Uncertain) else Uncertain()
    # A factor that the class already has is multiplied by that of its unknown rate.
    class_variance = (1 + truth.class_cv**2) * (1 + _RATE_CV**2) - 1
    class_cv = np.minimum(np.sqrt(class_variance), LARGEST_CV)
    return problem.replace(rates=rates, demand=Uncertain(truth.cv, class_cv, base))


def has_unknown_rates(forecast: Problem) -> bool:
    """Say whether a forecast treats all classes alike, with as much doubt as "unknown" has."""
    demand = forecast.demand
    has_doubt = isinstance(demand, Uncertain) and bool((demand.class_cv >= _RATE_CV).all())
    return has_doubt and bool((forecast.rates == forecast.rates[0]).all())


def unknown_rates_notes(problem: Problem, forecast: Problem) -> list[str]:
    """Return a note on what the policies were told, if the forecast hides the problem's rates."""
    if forecast == problem or not has_unknown_rates(forecast):
        return []
    requests = round(float(forecast.rates.sum()), 1)
    note = (
        f"The classes' rates were unknown. The policies expected {requests:,.12g} "
        "requests, from equally likely classes."
    )
    if not isinstance(problem.demand, Poisson | TimeVarying | Uncertain):
        note += " They took the arrivals to be Poisson."
    return [note]


def _mean_rate(problem: Problem) -> float:
    """Return the mean of the rates, without the last digits that depend on the order of a sum.

    Under Poisson demand those digits are kept, since users are promised exactly `rates.mean()`.
    """
    mean = float(problem.rates.mean())
    if isinstance(problem.demand, Poisson):
        return mean
    return float(f"{mean:.{_RATE_DIGITS}g}")


def _booking_curves(problem: Problem, equal_rates: Floats) -> Poisson | TimeVarying:
    """Return a model that says when each class's requests come, and not how many.

    The size of a profile's column may well be the class's rate, so each is divided by its peak.
    """
    profile, breaks = _profile_and_breaks(problem, equal_rates)
    peaks = profile.max(axis=0)
    # A class that can never come has no curve, and is taken to come evenly.
    shapes = np.divide(profile, peaks, out=np.ones(profile.shape), where=peaks > 0)
    shapes = np.round(shapes * _CURVE_STEPS) / _CURVE_STEPS
    if (shapes == 1).all():
        return Poisson()
    return TimeVarying(shapes, breaks)


def _profile_and_breaks(problem: Problem, equal_rates: Floats) -> tuple[Floats, Floats]:
    """Return the relative rates as [piece, class], and the times between the pieces."""
    demand = problem.demand.base if isinstance(problem.demand, Uncertain) else problem.demand
    if isinstance(demand, TimeVarying):
        return demand.profile, demand.breaks
    if not isinstance(demand, BuiltInDemand):
        # The curves of a user's model may depend on the rates, so it is asked about the equal ones.
        # A model with rates of its own refuses those, and the caller then keeps only their shapes.
        with contextlib.suppress(InputError):
            problem = problem.replace(rates=equal_rates)
    curve = demand_curve_of(problem)
    return curve.rates, curve.ends[:-1]
