"""Demand models, which say when the requests of each class arrive.

A problem's `rates` say how many requests of each class to expect in all. Its demand model says how
they are spread over the horizon, and how much they vary. `Demand` is the protocol for a model of
the user's own. The built-in models draw their episodes with the compiled code in samplers.py.
"""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.alias import alias_table
from rm_gym.model.demand_curve import DemandCurve, demand_curve_from, tabulate
from rm_gym.model.immutable import (
    Immutable,
    check_classes,
    checked_breaks,
    one_number,
    per_class,
    time_table,
)
from rm_gym.model.samplers import (
    BLOCK,
    PeriodSampler,
    RenewalSampler,
    Sampler,
    UncertainSampler,
    poisson_sampler,
)
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import InputError, one_of, shown, whole_number

LARGEST_CV = 10.0  # No coefficient of variation in a problem may be larger.
INPUT_ROUNDING = 1e-6  # Users' rates and probabilities may be off by this share.
_PERIOD_ROUNDING = 1e-9  # A time that falls this share of a period short of its end is at its end.


@runtime_checkable
class Demand(Protocol):
    """The two methods that a demand model of your own must have.

    Pass any object that has them to `Problem` as `demand`; it need not inherit from this class.
    Both methods get the problem's `rates` at its present scale, so the model scales with the
    problem. The baselines read `expected_after` at 200 evenly spaced times, and interpolate.

    Example:
        In this model all classes have a good season together, or a bad one.

        >>> import numpy as np
        >>> import rm_gym
        >>> class GoodOrBadSeason:
        ...     def sample(self, rates, rng):
        ...         counts = rng.poisson(rates * rng.choice([0.7, 1.3]))
        ...         classes = np.repeat(np.arange(len(rates)), counts)
        ...         return rng.random(len(classes)), classes
        ...
        ...     def expected_after(self, rates, time):
        ...         return rates * (1 - time)
        >>> problem = rm_gym.Problem([130, 90], [30, 60], [50], [[1, 1]], demand=GoodOrBadSeason())
        >>> problem.expected_after(0.5).tolist()
        [15.0, 30.0]
    """

    def sample(self, rates: Floats, rng: np.random.Generator) -> tuple[ArrayLike, ArrayLike]:
        """Draw the requests of one episode.

        Args:
            rates: The expected requests of each class over the horizon.
            rng: The episode's generator. Use no other source of randomness, or the episode will not
                be the same for every policy.

        Returns:
            The requests' times, from 0 to 1, and their classes, counted from 0. The requests need
            not be in order of time.
        """

    def expected_after(self, rates: Floats, time: float) -> ArrayLike:
        """Return the demand that is expected after a time.

        Args:
            rates: The expected requests of each class over the horizon.
            time: A time from 0 to 1.

        Returns:
            One number per class. The numbers must equal `rates` at time 0, and must never rise.
        """


class BuiltInDemand(Immutable):
    """The base of the built-in demand models. The defaults are those of Poisson demand."""

    model: ClassVar[str]  # the model's name in problem files

    def _check(self, rates: Floats) -> None:
        """Refuse rates that do not go with this model."""

    def _demand_curve(self, rates: Floats) -> DemandCurve:
        """Return the expected demand after each time."""
        return demand_curve_from(ends=np.ones(1), within=rates[None, :])

    def _sampler(self, rates: Floats) -> Sampler:
        """Return the compiled sampler that draws this model's episodes."""
        return poisson_sampler(self._demand_curve(rates))

    def expected_after(self, rates: Floats, time: float) -> Floats:
        """Return the demand that is expected after a time.

        `Problem.expected_after` calls this with the problem's rates, and checks the time.

        Args:
            rates: An array with the expected requests of each class over the horizon.
            time: A time from 0 to 1.

        Returns:
            The expected requests of each class from `time` to the end.
        """
        return tabulate(self._demand_curve(rates), np.array([time])).ravel()


class Poisson(BuiltInDemand):
    """Independent Poisson arrivals at steady rates. This is a problem's default demand.

    Attributes:
        model: The model's name in problem files, "poisson".

    Example:
        >>> import rm_gym
        >>> problem = rm_gym.Problem([130, 90], [30, 60], [50], [[1, 1]], demand=rm_gym.Poisson())
        >>> problem.expected_after(0.75).tolist()
        [7.5, 15.0]
    """

    model = "poisson"

    def settings(self) -> dict[str, Any]:
        """Return the arguments that would build this model again.

        Returns:
            An empty dict, since the model has no arguments.
        """
        return {}


class Renewal(BuiltInDemand):
    """Arrivals that are more regular, or more bursty, than Poisson's.

    The gaps between the requests of a class are independent, with a mean of 1 over its rate. The
    classes are independent of each other. Each class's process is stationary: time 0 falls at a
    random point of a gap, so the expected demand is spread evenly over the horizon.

    Args:
        cv: The gaps' coefficient of variation, which is their standard deviation over their mean,
            from 0 to 10. At 0 the requests are evenly spaced, and with gamma gaps 1 is Poisson.
            Give one number, or one per class.
        distribution: The gaps' distribution, "gamma" or "lognormal".

    Attributes:
        cv: The coefficient of variation, as a read-only array of 0 or 1 dimensions.
        distribution: The gaps' distribution.
        model: The model's name in problem files, "renewal".

    Raises:
        InputError: If `cv` is out of range or has the wrong shape, or `distribution` is unknown.

    Example:
        >>> import numpy as np
        >>> import rm_gym
        >>> problem = rm_gym.Problem([100], [4], [2], [[1]], demand=rm_gym.Renewal(cv=0))
        >>> times, classes = rm_gym.sample_arrivals(problem, episodes=1)[0]
        >>> np.diff(times).round(2).tolist()
        [0.25, 0.25, 0.25]
    """

    model = "renewal"

    def __init__(self, cv: ArrayLike, distribution: str = "gamma") -> None:
        self.cv = per_class("cv", cv, most=LARGEST_CV)
        self.distribution = one_of("distribution", distribution, ("gamma", "lognormal"))

    def settings(self) -> dict[str, Any]:
        """Return the arguments that would build this model again.

        Returns:
            A dict from each argument's name to its value, with lists in place of arrays.
        """
        return {"cv": self.cv.tolist(), "distribution": self.distribution}

    def _check(self, rates: Floats) -> None:
        check_classes("cv", self.cv, len(rates))

    def _sampler(self, rates: Floats) -> Sampler:
        return RenewalSampler(
            rates=rates,
            variances=frozen(np.full(len(rates), self.cv**2)),
            is_lognormal=self.distribution == "lognormal",
            upcoming=np.zeros(len(rates)),
            heap=np.zeros(len(rates), np.int64),
        )


class TimeVarying(BuiltInDemand):
    """Poisson arrivals whose rates are constant within each piece of the horizon.

    The profile gives only the shape of each class's demand. The problem's `rates` set its total.

    Args:
        profile: The relative rates, as `profile[piece][class]`. A class with the column (1, 3)
            arrives three times as fast in the second piece as in the first.
        breaks: The times between the pieces, rising and strictly between 0 and 1. By default the
            pieces are equally long.

    Attributes:
        profile: The relative rates, as a read-only array of pieces by classes.
        breaks: The times between the pieces, as a read-only array.
        model: The model's name in problem files, "time-varying".

    Raises:
        InputError: If `profile` is not a table of finite, non-negative numbers, is empty or has
            over 10 million cells, or if `breaks` does not fit it.

    Example:
        The dear class comes mostly late, and the cheap class only early.

        >>> import rm_gym
        >>> demand = rm_gym.TimeVarying([[1, 1], [3, 0]])
        >>> problem = rm_gym.Problem([130, 90], [40, 60], [50], [[1, 1]], demand=demand)
        >>> problem.expected_after(0.5).tolist()
        [30.0, 0.0]
    """

    model = "time-varying"

    def __init__(self, profile: ArrayLike, breaks: ArrayLike | None = None) -> None:
        self.profile = time_table("profile", profile, "piece")
        self.breaks = checked_breaks(breaks, len(self.profile))

    def settings(self) -> dict[str, Any]:
        """Return the arguments that would build this model again.

        Returns:
            A dict from each argument's name to its value, with lists in place of arrays.
        """
        return {"profile": self.profile.tolist(), "breaks": self.breaks.tolist()}

    def _check(self, rates: Floats) -> None:
        check_classes("profile", self.profile, len(rates))
        cannot_arrive = (rates > 0) & ~self.profile.any(axis=0)
        if cannot_arrive.any():
            j = cannot_arrive.argmax()
            raise InputError(
                f"rates[{j}] is {rates[j]:g}, but that class's profile is 0 in every piece. "
                "Give it a positive entry, or a rate of 0."
            )

    def _demand_curve(self, rates: Floats) -> DemandCurve:
        ends = np.append(self.breaks, 1.0)
        weights = self.profile * np.diff(ends, prepend=0.0)[:, None]
        totals = weights.sum(axis=0)
        shares = weights / np.where(totals > 0, totals, 1.0)  # [piece, class]
        return demand_curve_from(ends, shares * rates)


class Recalled(TimeVarying):
    """Time-varying demand that keeps the recorded days to which it was fitted.

    A policy that samples futures can then replay those days. Each day is four lists: its requests'
    times, classes, prices and durations.
    """

    def __init__(
        self, profile: ArrayLike, breaks: ArrayLike | None, days: list[list[Sequence[float]]]
    ) -> None:
        super().__init__(profile, breaks)
        self.days = days

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recalled) and self.days == other.days and super().__eq__(other)

    def __hash__(self) -> int:
        return super().__hash__()  # Defining `__eq__` would otherwise remove the hash.

    def __reduce__(self) -> tuple[Any, ...]:
        return Recalled, (self.profile, self.breaks, self.days)


class Periods(BuiltInDemand):
    """Demand in equally long periods, each of which brings at most one request.

    This is the usual model of dynamic programming. A request arrives at the end of its period. The
    probabilities fix the expected demand, so give the problem `rates=None`.

    Args:
        probabilities: The chance that a period brings a request of each class, as
            `probabilities[period][class]`. What a row lacks to 1 is the chance of no request.
        repeats: How many periods in a row each row of `probabilities` stands for.

    Attributes:
        probabilities: The chances, as a read-only array of rows by classes.
        repeats: How many periods each row stands for.
        periods: The number of periods, which is the number of rows times `repeats`.
        rates: The expected requests of each class over the horizon.
        model: The model's name in problem files, "periods".

    Raises:
        InputError: If `probabilities` is not a table of non-negative numbers, or has a row that
            sums to more than 1; if `repeats` is not a whole number of at least 1; or if there are
            over 10 million cells or 20 million periods.

    Example:
        >>> import rm_gym
        >>> demand = rm_gym.Periods([[0.25, 0.5]], repeats=100)
        >>> problem = rm_gym.Problem([130, 90], None, [50], [[1, 1]], demand=demand)
        >>> problem.rates.tolist()
        [25.0, 50.0]
    """

    model = "periods"

    def __init__(self, probabilities: ArrayLike, repeats: int = 1) -> None:
        self.probabilities = time_table("probabilities", probabilities, "period")
        self.repeats = whole_number("repeats", repeats, least=1)
        self.periods = len(self.probabilities) * self.repeats
        limits.REQUESTS.check(self.periods, "Counting one per period, the demand")
        totals = self.probabilities.sum(axis=1)
        if totals.max() > 1 + INPUT_ROUNDING:
            raise InputError(
                f"probabilities[{totals.argmax()}] sums to {totals.max():.8g}; a period brings at "
                "most one request, so make it sum to at most 1."
            )
        self.rates = frozen(self.probabilities.sum(axis=0) * self.repeats)

    def expected_after(self, rates: Floats, time: float) -> Floats:
        """Return the demand that is expected after a time.

        A period that has begun counts in full, since its request comes at its end.

        Args:
            rates: The problem's rates. They are not used, since the probabilities fix them.
            time: A time from 0 to 1.

        Returns:
            The expected requests of each class in the periods that end after `time`.
        """
        periods_over = math.floor(time * self.periods + _PERIOD_ROUNDING)
        return super().expected_after(rates, periods_over / self.periods)

    def settings(self) -> dict[str, Any]:
        """Return the arguments that would build this model again.

        Returns:
            A dict from each argument's name to its value, with lists in place of arrays.
        """
        return {"probabilities": self.probabilities.tolist(), "repeats": self.repeats}

    def _check(self, rates: Floats) -> None:
        check_classes("probabilities", self.rates, len(rates))
        disagrees = ~np.isclose(rates, self.rates, rtol=INPUT_ROUNDING)
        if disagrees.any():
            j = disagrees.argmax()
            raise InputError(
                f"rates[{j}] is {rates[j]:g}, but that class's probabilities sum to "
                f"{self.rates[j]:g}. Correct it, or give no rates (rates=None)."
            )

    def _demand_curve(self, rates: Floats) -> DemandCurve:
        rows = len(self.probabilities)
        ends = np.arange(1, rows + 1) / rows
        return demand_curve_from(ends, self.probabilities * self.repeats)

    def _sampler(self, rates: Floats) -> Sampler:
        no_request = np.maximum(0.0, 1.0 - self.probabilities.sum(axis=1))
        outcome_chances = np.column_stack([self.probabilities, no_request])
        return PeriodSampler(self.repeats, alias_table(outcome_chances))


class Uncertain(BuiltInDemand):
    """Poisson demand whose volume varies from episode to episode, and is not told to any policy.

    Each episode multiplies a class's rate by two random factors: one that all classes share, and
    one of the class's own. Both have a gamma distribution with a mean of 1. With `cv=0.3`, about
    two episodes in three have a shared factor between 0.7 and 1.3. A policy can learn the factors
    only from the requests that it has seen.

    Args:
        cv: The standard deviation of the shared factor, from 0 to 10.
        class_cv: The standard deviation of each class's own factor, from 0 to 10. Give one number,
            or one per class.
        base: The `Poisson` or `TimeVarying` model whose rates are multiplied. The default is
            `Poisson()`.

    Attributes:
        cv: The standard deviation of the shared factor.
        class_cv: The same for each class's own factor, as a read-only array of 0 or 1 dimensions.
        base: The model whose rates are multiplied.
        model: The model's name in problem files, "uncertain".

    Raises:
        InputError: If `cv` or `class_cv` is out of range or has the wrong shape, or if `base` is
            any other model.

    Example:
        Poisson demand with a mean of 1,000 would have a standard deviation of only 32.

        >>> import numpy as np
        >>> import rm_gym
        >>> problem = rm_gym.Problem([100], [1000], [800], [[1]], demand=rm_gym.Uncertain(cv=0.3))
        >>> counts = [len(times) for times, _ in rm_gym.sample_arrivals(problem, episodes=500)]
        >>> int(np.std(counts).round(-2))
        300
    """

    model = "uncertain"

    def __init__(
        self, cv: float = 0.0, class_cv: ArrayLike = 0.0, base: Poisson | TimeVarying | None = None
    ) -> None:
        self.cv = one_number("cv", cv, most=LARGEST_CV)
        self.class_cv = per_class("class_cv", class_cv, most=LARGEST_CV)
        self.base = Poisson() if base is None else base
        if not isinstance(self.base, Poisson | TimeVarying):
            raise InputError(f"base is {shown(base)}; use Poisson() or TimeVarying(...).")

    def settings(self) -> dict[str, Any]:
        """Return the arguments that would build this model again.

        Returns:
            A dict from each argument's name to its value, with lists in place of arrays.
        """
        return {"cv": self.cv, "class_cv": self.class_cv.tolist(), "base": self.base}

    def _check(self, rates: Floats) -> None:
        check_classes("class_cv", self.class_cv, len(rates))
        self.base._check(rates)

    def _demand_curve(self, rates: Floats) -> DemandCurve:
        return self.base._demand_curve(rates)

    def _sampler(self, rates: Floats) -> Sampler:
        return UncertainSampler(
            demand_curve=self._demand_curve(rates),
            shared_variance=self.cv**2,
            class_variances=frozen(np.full(len(rates), self.class_cv**2)),
            factors=np.zeros(len(rates)),
            cumulative_rates=np.zeros(len(rates)),
            gaps=np.zeros(BLOCK),
        )
