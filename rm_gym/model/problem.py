"""The problem: classes, resources and demand."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache, partial, wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.cancellations import (
    NO_CANCELLATIONS,
    Cancellations,
    Staying,
    new_staying,
)
from rm_gym.model.checks import (
    check_cancellations,
    check_holding,
    check_shapes,
    check_size,
    checked_names,
    is_same,
)
from rm_gym.model.demand import LARGEST_CV, BuiltInDemand, Demand, Periods, Poisson, Uncertain
from rm_gym.model.demand_curve import DemandCurve, demand_curve_from
from rm_gym.model.holding import Holding
from rm_gym.model.immutable import check_classes, per_class
from rm_gym.model.network import Network, Usage, sparse_usage
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, amounts, frozen
from rm_gym.support.errors import InputError, positive_number, shown

SETTLED = ("cancellations", "turned_away", "empty")
_PIECES_FOR_OWN_DEMAND = 200

_Takes = ParamSpec("_Takes")
_Gives = TypeVar("_Gives")


class Problem:
    """An immutable network revenue management problem on the horizon [0, 1].

    Args:
        prices: What a request of each class pays.
        rates: The expected requests of each class over the horizon. With `Periods` demand they
            follow from the probabilities, and may be None.
        capacities: The units of each resource.
        usage: `usage[resource][class]`, the units that one sale takes.
        demand: A built-in model or your own `Demand`. The default is `Poisson()`.
        class_names: Distinct names; "1", "2", ... by default.
        resource_names: Likewise.
        name: What tables and reports call the problem.
        scale: The paper's k, which `scaled` keeps up to date. It multiplies nothing here.
        price_cv: Gives each request its own price: lognormal, with its class's as the mean and this
            coefficient of variation. One number, or one per class.
        cancellations: Lets bookings cancel, and the seller overbook.
        holding: Makes sales give their capacity back after a while.
    """

    prices: Floats
    rates: Floats
    capacities: Floats
    usage: Floats
    demand: BuiltInDemand | Demand
    class_names: tuple[str, ...]
    resource_names: tuple[str, ...]
    name: str
    scale: float
    price_cv: float | Floats
    cancellations: Cancellations | None
    holding: Holding | None

    def __init__(
        self,
        prices: ArrayLike,
        rates: ArrayLike | None,
        capacities: ArrayLike,
        usage: ArrayLike,
        *,
        demand: BuiltInDemand | Demand | None = None,
        class_names: Iterable[str] | None = None,
        resource_names: Iterable[str] | None = None,
        name: str = "problem",
        scale: float = 1,
        price_cv: ArrayLike = 0.0,
        cancellations: Cancellations | None = None,
        holding: Holding | None = None,
    ) -> None:
        prices = amounts("prices", prices, "one number per class")
        capacities = amounts("capacities", capacities, "one number per resource")
        check_size(len(capacities), len(prices))
        if rates is None and isinstance(demand, Periods):
            rates = demand.rates
        rates = amounts("rates", () if rates is None else rates, "one number per class")
        usage = amounts("usage", usage, "one row per resource, with one number per class", 2)
        check_shapes(prices, rates, capacities, usage)
        limits.REQUESTS.check(rates.sum(), "The problem")
        if not isinstance(name, str):
            raise InputError(f"name is {shown(name)}; use text.")
        scale = positive_number("scale", scale)
        price_cv = per_class("price_cv", 0.0 if price_cv is None else price_cv, LARGEST_CV)
        check_classes("price_cv", price_cv, len(prices))
        check_cancellations(cancellations, len(prices))
        check_holding(holding, cancellations, len(prices))
        vars(self).update(
            holding=holding,
            price_cv=price_cv if price_cv.ndim and price_cv.any() else float(price_cv.max()),
            cancellations=cancellations,
            prices=prices,
            rates=rates,
            capacities=capacities,
            usage=usage,
            demand=Poisson() if demand is None else demand,
            class_names=checked_names("class_names", class_names, prices),
            resource_names=checked_names("resource_names", resource_names, capacities),
            name=name,
            scale=int(scale) if scale.is_integer() else scale,
        )
        self._check_demand()

    @property
    def num_classes(self) -> int:
        return len(self.prices)

    @property
    def num_resources(self) -> int:
        return len(self.capacities)

    def expected_after(self, time: float) -> Floats:
        """The expected demand of each class after `time`."""
        if not 0 <= time <= 1:
            raise InputError(f"time is {shown(time)}; use a time from 0 to 1.")
        label = f"{type(self.demand).__name__}.expected_after(rates, {time:g})"
        expected = amounts(
            label, self.demand.expected_after(self.rates, time), "one number per class"
        )
        if len(expected) != self.num_classes:
            raise InputError(f"{label} has {len(expected)} numbers; give {self.num_classes}.")
        return expected

    def replace(self, **changes: Any) -> "Problem":
        """A problem like this one, with some of the constructor's arguments changed."""
        return Problem(**(self._arguments() | changes))

    def scaled(self, k: float) -> "Problem":
        """The problem with k times the capacities and the demand."""
        k = positive_number("scale", k)
        if k == 1:
            return self
        limits.REQUESTS.check(float(self.rates.sum()) * k, f"At scale {k:g} the problem")
        demand = self.demand
        if isinstance(demand, Periods):
            if not (k * demand.repeats).is_integer():
                raise InputError(f"scale is {k:g}; per-period demand needs a whole number.")
            demand = Periods(demand.probabilities, int(k * demand.repeats))
        return self.replace(
            rates=self.rates * k,
            capacities=self.capacities * k,
            demand=demand,
            scale=self.scale * k,
        )

    def with_demand_scaled(self, factor: float) -> "Problem":
        """The problem with `factor` times the demand and the same capacities."""
        if (factor := positive_number("The demand factor", factor)) == 1:
            return self
        demand = self.demand
        if isinstance(demand, Periods):
            # Periods are cut finer where one would have to bring more than one request.
            cuts = max(1, math.ceil(factor * demand.probabilities.sum(axis=1).max() - 1e-6))
            demand = Periods(demand.probabilities * (factor / cuts), demand.repeats * cuts)
        return self.replace(rates=self.rates * factor, demand=demand)

    @cached_property
    def _network(self) -> Network:
        return Network(self.prices, self.capacities, sparse_usage(self.usage, padded=True))

    @cached_property
    def _usage(self) -> Usage:
        return sparse_usage(self.usage)

    @cached_property
    def _largest_usage(self) -> Floats:
        """The most that one sale takes of each resource; 1 if none takes any, so it can divide."""
        return frozen(np.where(self.usage.any(axis=1), self.usage.max(axis=1), 1.0))

    @cached_property
    def _staying(self) -> Staying:
        return new_staying(self.cancellations or NO_CANCELLATIONS, self.num_classes)

    @cached_property
    def _demand_curve(self) -> DemandCurve:
        if isinstance(self.demand, BuiltInDemand):
            return self.demand._demand_curve(self.rates)
        times = np.linspace(0, 1, _PIECES_FOR_OWN_DEMAND + 1)
        after = [self.expected_after(time) for time in times[:-1]]
        within = -np.diff(after, axis=0, append=0.0)
        for piece, j in np.argwhere(within < -1e-9 * self.rates):
            raise InputError(
                f"{type(self.demand).__name__}.expected_after rises for class {j} after time "
                f"{times[piece]:g}; the demand still to come can only fall."
            )
        return demand_curve_from(times[1:], np.maximum(within, 0.0))

    def _check_demand(self) -> None:
        if isinstance(self.demand, BuiltInDemand):
            self.demand._check(self.rates)
        elif isinstance(self.demand, type) or not isinstance(self.demand, Demand):
            raise InputError(
                f"demand is {shown(self.demand)}; use Poisson(), Renewal(...), TimeVarying(...), "
                "Periods(...), Uncertain(...), or an object with sample() and expected_after()."
            )
        elif not np.allclose(self.expected_after(0.0), self.rates, rtol=1e-6):
            raise InputError(
                f"demand.expected_after(rates, 0) is {shown(self.expected_after(0.0).tolist())}; "
                f"make it equal the rates, {shown(self.rates.tolist())}."
            )

    def _arguments(self) -> dict[str, Any]:
        return {field: getattr(self, field) for field in Problem.__annotations__}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Problem is immutable; use problem.replace({name}=...).")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Problem is immutable.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        return all(
            is_same(mine, theirs)
            for mine, theirs in zip(
                self._arguments().values(), other._arguments().values(), strict=True
            )
        )

    def __hash__(self) -> int:
        return hash((self.name, self.scale, self.usage.shape))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Problem, **self._arguments()), ()

    def __deepcopy__(self, memo: object) -> "Problem":
        return self

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: {self.num_resources} resources, {self.num_classes} classes, "
            f"scale {self.scale:g}>"
        )


def per_problem(size: int) -> Callable[[Callable[_Takes, _Gives]], Callable[_Takes, _Gives]]:
    """Remember a function's latest answers. Its first argument is a problem.

    A user's demand model can be changed in place, so such a problem counts only as itself.
    """

    def decorate(function: Callable[_Takes, _Gives]) -> Callable[_Takes, _Gives]:
        @lru_cache(maxsize=size)
        def remembered(identity: int, *arguments: Any) -> _Gives:
            return cast(Any, function)(*arguments)  # type: ignore[no-any-return]

        @wraps(function)
        def call(problem: Problem, *arguments: Any) -> _Gives:
            is_own = not isinstance(problem.demand, BuiltInDemand)
            return remembered(is_own * id(problem), problem, *arguments)

        return cast(Callable[_Takes, _Gives], call)

    return decorate


def network_of(problem: Problem) -> Network:
    """The problem as kernels read it."""
    return problem._network


def usage_of(problem: Problem) -> Usage:
    return problem._usage


def largest_usage_of(problem: Problem) -> Floats:
    return problem._largest_usage


def demand_curve_of(problem: Problem) -> DemandCurve:
    return problem._demand_curve


def staying_of(problem: Problem) -> Staying:
    return problem._staying


def has_own_prices(problem: Problem) -> bool:
    return isinstance(problem.price_cv, np.ndarray) or problem.price_cv > 0


def has_marks(problem: Problem) -> bool:
    """Whether a request is more than its time and class."""
    return has_own_prices(problem) or bool(problem.cancellations or problem.holding)


def is_textbook(problem: Problem) -> bool:
    """Whether it has neither `holding` nor any feature of real bookings."""
    return not (has_marks(problem) or isinstance(problem.demand, Uncertain))


def extra_infos(problem: Problem) -> tuple[str, ...]:
    """The keys that an env's infos gain. Those among `SETTLED` come with an episode's last."""
    if problem.holding:
        return ("price", "booked", "duration")[: 2 + problem.holding.known]
    keys = ("price",) * has_own_prices(problem) + ("booked",) * bool(problem.cancellations)
    return keys + SETTLED * is_settled(problem)


def is_settled(problem: Problem) -> bool:
    """Whether its results have the counts in `SETTLED`."""
    return not (is_textbook(problem) or problem.holding)


def mean_durations(problem: Problem) -> Floats:
    """By class. Without `holding` they are 1, so that a price per time is the price."""
    return frozen(np.full(problem.num_classes, problem.holding.mean if problem.holding else 1.0))
