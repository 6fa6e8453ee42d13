"""Demand models: when the requests of each class arrive."""

import math
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.demand_curve import DemandCurve, demand_curve_from, tabulate
from rm_gym.model.immutable import Immutable, check_classes, checked_breaks, per_class, time_table
from rm_gym.model.samplers import (
    BLOCK,
    PeriodSampler,
    RenewalSampler,
    Sampler,
    UncertainSampler,
    alias_table,
    poisson_sampler,
)
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, amounts, frozen
from rm_gym.support.errors import InputError, one_of, shown, whole_number

LARGEST_CV = 10.0
_PROBABILITY_ROUNDING = 1e-6


@runtime_checkable
class Demand(Protocol):
    """A demand model of your own. `rates` are the problem's, at its current scale."""

    def sample(self, rates: Floats, rng: np.random.Generator) -> tuple[ArrayLike, ArrayLike]:
        """One episode, drawn with `rng` alone: times in [0, 1], and classes counted from 0."""

    def expected_after(self, rates: Floats, time: float) -> ArrayLike:
        """The expected demand of each class after `time`. At time 0 this is `rates`."""


class BuiltInDemand(Immutable):
    """An immutable demand model with a compiled sampler."""

    model: ClassVar[str]

    def _check(self, rates: Floats) -> None:
        """Refuse rates that do not go with this model."""

    def _demand_curve(self, rates: Floats) -> DemandCurve:
        return demand_curve_from(np.ones(1), rates[None, :])

    def _sampler(self, rates: Floats) -> Sampler:
        return poisson_sampler(self._demand_curve(rates))

    def expected_after(self, rates: Floats, time: float) -> Floats:
        """The expected demand of each class after `time`."""
        return tabulate(self._demand_curve(rates), np.array([time])).ravel()


class Poisson(BuiltInDemand):
    """Independent Poisson arrivals at steady rates. This is the default."""

    model = "poisson"

    def settings(self) -> dict[str, Any]:
        return {}


class Renewal(BuiltInDemand):
    """Independent stationary renewal processes, with gamma or lognormal gaps.

    `cv` is the gaps' coefficient of variation: one number, or one per class. 0 is evenly spaced.
    """

    model = "renewal"

    def __init__(self, cv: ArrayLike, distribution: str = "gamma") -> None:
        self.cv = per_class("cv", cv, LARGEST_CV)
        self.distribution = one_of("distribution", distribution, ("gamma", "lognormal"))

    def settings(self) -> dict[str, Any]:
        return {"cv": self.cv.tolist(), "distribution": self.distribution}

    def _check(self, rates: Floats) -> None:
        check_classes("cv", self.cv, len(rates))

    def _sampler(self, rates: Floats) -> Sampler:
        return RenewalSampler(
            rates,
            frozen(np.full(len(rates), self.cv**2)),
            self.distribution == "lognormal",
            np.zeros(len(rates)),
            np.zeros(len(rates), np.int64),
        )


class TimeVarying(BuiltInDemand):
    """Poisson arrivals whose rates are constant within each piece of the horizon.

    `profile[piece][class]` is the relative rate; the problem's `rates` set each class's total.
    `breaks` are the times between pieces. Without them the pieces are equally long.
    """

    model = "time-varying"

    def __init__(self, profile: ArrayLike, breaks: ArrayLike | None = None) -> None:
        self.profile = time_table("profile", profile, "piece")
        self.breaks = checked_breaks(breaks, len(self.profile))

    def settings(self) -> dict[str, Any]:
        return {"profile": self.profile.tolist(), "breaks": self.breaks.tolist()}

    def _check(self, rates: Floats) -> None:
        check_classes("profile", self.profile, len(rates))
        for j in np.flatnonzero((rates > 0) & ~self.profile.any(axis=0)):
            raise InputError(
                f"rates[{j}] is {rates[j]:g}, but that class's profile is 0 in every piece. "
                "Give it a positive entry, or a rate of 0."
            )

    def _demand_curve(self, rates: Floats) -> DemandCurve:
        ends = np.append(self.breaks, 1.0)
        weights = self.profile * np.diff(ends, prepend=0.0)[:, None]
        totals = weights.sum(axis=0)
        return demand_curve_from(ends, weights / np.where(totals > 0, totals, 1.0) * rates)


class Recalled(TimeVarying):
    """A forecast that keeps the days that it was made from, for policies that sample futures.

    Each is the lists of its times, classes, prices and durations.
    """

    def __init__(self, profile: ArrayLike, breaks: ArrayLike | None, days: Any) -> None:
        super().__init__(profile, breaks)
        self.days = days

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recalled) and self.days == other.days and super().__eq__(other)

    def __hash__(self) -> int:
        return super().__hash__()

    def __reduce__(self) -> tuple[Any, ...]:
        return Recalled, (self.profile, self.breaks, self.days)


class Periods(BuiltInDemand):
    """At most one request per period, of a class drawn from `probabilities[period][class]`.

    Each row stands for `repeats` periods in a row. A request arrives at the end of its period.
    """

    model = "periods"

    def __init__(self, probabilities: ArrayLike, repeats: int = 1) -> None:
        self.probabilities = time_table("probabilities", probabilities, "period")
        self.repeats = whole_number("repeats", repeats, least=1)
        self.periods = len(self.probabilities) * self.repeats
        limits.REQUESTS.check(self.periods, "Counting one per period, the demand")
        totals = self.probabilities.sum(axis=1)
        if totals.max() > 1 + _PROBABILITY_ROUNDING:
            raise InputError(
                f"probabilities[{totals.argmax()}] sums to {totals.max():.8g}; a period brings at "
                "most one request, so make it sum to at most 1."
            )
        self.rates = frozen(self.probabilities.sum(axis=0) * self.repeats)

    def expected_after(self, rates: Floats, time: float) -> Floats:
        periods_over = math.floor(time * self.periods + 1e-9)
        return super().expected_after(rates, periods_over / self.periods)

    def settings(self) -> dict[str, Any]:
        return {"probabilities": self.probabilities.tolist(), "repeats": self.repeats}

    def _check(self, rates: Floats) -> None:
        check_classes("probabilities", self.rates, len(rates))
        for j in np.flatnonzero(~np.isclose(rates, self.rates, rtol=1e-6)):
            raise InputError(
                f"rates[{j}] is {rates[j]:g}, but that class's probabilities sum to "
                f"{self.rates[j]:g}. Correct it, or give no rates (rates=None)."
            )

    def _demand_curve(self, rates: Floats) -> DemandCurve:
        rows = len(self.probabilities)
        return demand_curve_from(np.arange(1, rows + 1) / rows, self.probabilities * self.repeats)

    def _sampler(self, rates: Floats) -> Sampler:
        idle = np.maximum(0.0, 1.0 - self.probabilities.sum(axis=1))
        return PeriodSampler(self.repeats, alias_table(np.column_stack([self.probabilities, idle])))


class Uncertain(BuiltInDemand):
    """Demand whose volume varies from episode to episode, and is not told to any policy.

    Each episode multiplies the rates of `base`, which is `Poisson` or `TimeVarying`, by gamma
    factors of mean 1: one for all classes, whose coefficient of variation is `cv`, and one for each
    class. Their `class_cv` is one number, or one per class.
    """

    model = "uncertain"

    def __init__(
        self, cv: float = 0.0, class_cv: ArrayLike = 0.0, base: Poisson | TimeVarying | None = None
    ) -> None:
        self.cv = float(per_class("cv", amounts("cv", cv, "one number", 0), LARGEST_CV))
        self.class_cv = per_class("class_cv", class_cv, LARGEST_CV)
        self.base = Poisson() if base is None else base
        if not isinstance(self.base, Poisson | TimeVarying):
            raise InputError(f"base is {shown(base)}; use Poisson() or TimeVarying(...).")

    def settings(self) -> dict[str, Any]:
        return {"cv": self.cv, "class_cv": self.class_cv.tolist(), "base": self.base}

    def _check(self, rates: Floats) -> None:
        check_classes("class_cv", self.class_cv, len(rates))
        self.base._check(rates)

    def _demand_curve(self, rates: Floats) -> DemandCurve:
        return self.base._demand_curve(rates)

    def _sampler(self, rates: Floats) -> Sampler:
        variances = frozen(np.full(len(rates), self.class_cv**2))
        scratch = np.zeros(len(rates)), np.zeros(len(rates)), np.zeros(BLOCK)
        return UncertainSampler(self._demand_curve(rates), self.cv**2, variances, *scratch)
