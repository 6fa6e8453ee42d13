"""`Problem`, and the forms of a problem that the rest of the project reads.

In the *textbook* problem a request is just a time and a class, and the rates of demand are known.
*Real bookings* add own prices, cancellations or an uncertain volume, and `holding` adds durations.
A request's own price, time of cancellation and duration are its *marks*.

A problem works out forms such as its sparse usage once, and keeps them. They are not for users, so
other folders get them from the functions at the end of this file, such as `usage_of`.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache, partial, wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from rm_gym.model.cancellations import (
    NO_CANCELLATIONS,
    Cancellations,
    StayModel,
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
from rm_gym.model.demand import (
    INPUT_ROUNDING,
    LARGEST_CV,
    BuiltInDemand,
    Demand,
    Periods,
    Poisson,
    Uncertain,
)
from rm_gym.model.demand_curve import DemandCurve, demand_curve_from
from rm_gym.model.holding import Holding
from rm_gym.model.immutable import check_classes, per_class
from rm_gym.model.network import Network, Usage, sparse_usage
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, checked_amounts, frozen
from rm_gym.support.errors import InputError, positive_number, shown

_PIECES_FOR_OWN_DEMAND = 200  # A user's demand model is read at this many evenly spaced times.
_RISE_TOLERANCE = 1e-9  # Rounding may make its expected demand rise by this share of the rate.

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


class Problem:
    """A network revenue management problem: what is for sale, and who will ask for it.

    A seller has resources, such as flight legs, each with a capacity. Requests arrive between time
    0 and time 1. Each belongs to a class, which has a price and uses some of the resources. The
    seller must accept or reject each request at once. Classes and resources are counted from 0.

    A problem checks its arguments, and is immutable: its arrays are read-only copies, and `replace`
    makes a changed problem. Two problems are equal if all their arguments are.

    Args:
        prices: What a request of each class pays.
        rates: The expected requests of each class over the whole horizon. With `Periods` demand
            they follow from the probabilities, and may be None.
        capacities: The units of each resource.
        usage: The units that one sale takes, as `usage[resource][class]`. Fractions are allowed.
        demand: When the requests arrive: `Poisson`, `Renewal`, `TimeVarying`, `Periods`,
            `Uncertain`, or a `Demand` of your own. The default is `Poisson()`.
        class_names: A distinct name for each class. The default is "1", "2" and so on.
        resource_names: A distinct name for each resource, with the same default.
        name: What tables and reports call the problem.
        scale: The scale that these numbers are at, which Reiman and Wang call k. It is only a
            label, and multiplies nothing. To enlarge a problem, use `scaled`.
        price_cv: If above 0, each request has its own price. That price is lognormal, with the
            class's price as its mean and with this coefficient of variation (standard deviation
            over mean), which is at most 10. Give one number, or one per class.
        cancellations: A `Cancellations`, which lets bookings cancel and the seller overbook.
        holding: A `Holding`, which makes sales give their capacity back after a while. A problem
            cannot have both this and `cancellations`.

    Attributes:
        prices: The price of each class.
        rates: The expected requests of each class over the horizon.
        capacities: The units of each resource.
        usage: The units that one sale takes, as an array of resources by classes.
        demand: The demand model.
        class_names: The classes' names, as a tuple.
        resource_names: The resources' names, as a tuple.
        name: The problem's name.
        scale: The scale k, which `scaled` keeps up to date.
        price_cv: The coefficient of variation of own prices, as one number or as an array by class.
            It is 0.0 if all prices are fixed.
        cancellations: The `Cancellations`, or None.
        holding: The `Holding`, or None.

    Raises:
        InputError: If a number is negative, not finite or too large; if the arguments disagree on
            the number of classes or resources; if a name is blank or repeated; if `demand` is no
            demand model or contradicts `rates`; or if the problem has both `cancellations` and
            `holding`. Also if it has over 2,000 resources, 100,000 classes, 20 million cells of
            usage or 20 million expected requests.

    Example:
        Two flight legs have 50 seats each. The third class flies on both.

        >>> import rm_gym
        >>> problem = rm_gym.Problem(
        ...     prices=[100, 80, 150],
        ...     rates=[40, 30, 25],
        ...     capacities=[50, 50],
        ...     usage=[[1, 0, 1], [0, 1, 1]],
        ...     class_names=["AB", "BC", "AC"],
        ...     name="two-legs",
        ... )
        >>> problem
        <Problem 'two-legs': 2 resources, 3 classes, scale 1>
        >>> rm_gym.solve_fluid(problem).allocation.tolist()
        [30.0, 30.0, 20.0]
    """

    # These must be exactly the constructor's arguments, since `_arguments` reads them from here.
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
        prices = checked_amounts("prices", prices, "one number per class")
        capacities = checked_amounts("capacities", capacities, "one number per resource")
        check_size(len(capacities), len(prices))
        if rates is None and isinstance(demand, Periods):
            rates = demand.rates
        if rates is None:
            rates = ()  # `check_shapes` then says that they are missing.
        rates = checked_amounts("rates", rates, "one number per class")
        usage_layout = "one row per resource, with one number per class"
        usage = checked_amounts("usage", usage, usage_layout, dimensions=2)
        check_shapes(prices, rates, capacities, usage)
        limits.REQUESTS.check(rates.sum(), "The problem")
        if not isinstance(name, str):
            raise InputError(f"name is {shown(name)}; use text.")
        scale = positive_number("scale", scale)
        price_cv = _checked_price_cv(price_cv, len(prices))
        check_cancellations(cancellations, len(prices))
        check_holding(holding, cancellations, len(prices))
        # Assigning would go through `__setattr__`, which refuses.
        vars(self).update(
            holding=holding,
            price_cv=price_cv,
            cancellations=cancellations,
            prices=prices,
            rates=rates,
            capacities=capacities,
            usage=usage,
            demand=Poisson() if demand is None else demand,
            class_names=checked_names("class_names", class_names, len(prices)),
            resource_names=checked_names("resource_names", resource_names, len(capacities)),
            name=name,
            scale=int(scale) if scale.is_integer() else scale,
        )
        self._check_demand()

    @property
    def num_classes(self) -> int:
        """The number of classes."""
        return len(self.prices)

    @property
    def num_resources(self) -> int:
        """The number of resources."""
        return len(self.capacities)

    def expected_after(self, time: float) -> Floats:
        """Return the demand that is expected after a time.

        Args:
            time: A time from 0 to 1.

        Returns:
            The expected requests of each class from `time` to the end, as a read-only array.

        Raises:
            InputError: If `time` is not from 0 to 1, or if a demand model of your own does not give
                one finite, non-negative number per class.

        Example:
            >>> import rm_gym
            >>> rm_gym.Problem([130, 90], [30, 60], [50], [[1, 1]]).expected_after(0.5).tolist()
            [15.0, 30.0]
        """
        if not 0 <= time <= 1:
            raise InputError(f"time is {shown(time)}; use a time from 0 to 1.")
        label = f"{type(self.demand).__name__}.expected_after(rates, {time:g})"
        answer = self.demand.expected_after(self.rates, time)
        expected = checked_amounts(label, answer, "one number per class")
        if len(expected) != self.num_classes:
            raise InputError(f"{label} has {len(expected)} numbers; give {self.num_classes}.")
        return expected

    def replace(self, **changes: Any) -> "Problem":
        """Return a problem like this one, with some of its arguments changed.

        Args:
            **changes: New values for any of the arguments of `Problem`.

        Returns:
            The new problem. This one stays as it is.

        Raises:
            InputError: If the new problem is not valid.
            TypeError: If a keyword is not an argument of `Problem`.

        Example:
            >>> import rm_gym
            >>> problem = rm_gym.Problem([130, 90], [30, 60], [50], [[1, 1]])
            >>> problem.replace(capacities=[70]).capacities.tolist()
            [70.0]
        """
        return Problem(**(self._arguments() | changes))

    def scaled(self, k: float) -> "Problem":
        """Return the problem with k times the capacities and k times the demand.

        Prices, usage and durations stay as they are. `Periods` demand gets k times the periods.

        Args:
            k: The factor, which is above 0.

        Returns:
            The scaled problem, whose `scale` is k times this one's.

        Raises:
            InputError: If `k` is not a finite number above 0, if the problem would be too large, or
                if `k` times the `repeats` of `Periods` demand is not a whole number.

        Example:
            >>> import rm_gym
            >>> larger = rm_gym.Problem([130, 90], [30, 60], [50], [[1, 1]]).scaled(4)
            >>> larger.rates.tolist(), larger.capacities.tolist(), larger.scale
            ([120.0, 240.0], [200.0], 4)
        """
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
        """Return the problem with more or less demand, and the same capacities.

        Such a problem serves, for example, as a forecast that is wrong by a known factor.

        Args:
            factor: What to multiply every class's demand by. It is above 0.

        Returns:
            The new problem, whose `scale` is the same as this one's.

        Raises:
            InputError: If `factor` is not a finite number above 0, or if the problem would be too
                large.

        Example:
            >>> import rm_gym
            >>> busier = rm_gym.Problem([130, 90], [30, 60], [50], [[1, 1]]).with_demand_scaled(1.5)
            >>> busier.rates.tolist(), busier.capacities.tolist()
            ([45.0, 90.0], [50.0])
        """
        factor = positive_number("The demand factor", factor)
        if factor == 1:
            return self
        demand = self.demand
        if isinstance(demand, Periods):
            # Periods are cut finer where one would have to bring more than one request.
            busiest_period = factor * demand.probabilities.sum(axis=1).max()
            cuts = max(1, math.ceil(busiest_period - INPUT_ROUNDING))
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
        return frozen(np.where(self.usage.any(axis=1), self.usage.max(axis=1), 1.0))

    @cached_property
    def _staying(self) -> StayModel:
        return new_staying(self.cancellations or NO_CANCELLATIONS, self.num_classes)

    @cached_property
    def _demand_curve(self) -> DemandCurve:
        if isinstance(self.demand, BuiltInDemand):
            return self.demand._demand_curve(self.rates)
        return self._interpolate_users_demand()

    def _interpolate_users_demand(self) -> DemandCurve:
        """Return the demand curve of a user's model, from its answers at evenly spaced times."""
        times = np.linspace(0, 1, _PIECES_FOR_OWN_DEMAND + 1)
        after = [self.expected_after(time) for time in times[:-1]]
        within = -np.diff(after, axis=0, append=0.0)  # [piece, class]
        rises = np.argwhere(within < -_RISE_TOLERANCE * self.rates)
        if len(rises):
            piece, j = rises[0]
            raise InputError(
                f"{type(self.demand).__name__}.expected_after rises for class {j} after time "
                f"{times[piece]:g}; the demand still to come can only fall."
            )
        return demand_curve_from(times[1:], np.maximum(within, 0.0))

    def _check_demand(self) -> None:
        """Refuse a `demand` that is no demand model, or that contradicts the rates."""
        if isinstance(self.demand, BuiltInDemand):
            self.demand._check(self.rates)
        elif isinstance(self.demand, type) or not isinstance(self.demand, Demand):
            raise InputError(
                f"demand is {shown(self.demand)}; use Poisson(), Renewal(...), TimeVarying(...), "
                "Periods(...), Uncertain(...), or an object with sample() and expected_after()."
            )
        elif not np.allclose(self.expected_after(0.0), self.rates, rtol=INPUT_ROUNDING):
            raise InputError(
                f"demand.expected_after(rates, 0) is {shown(self.expected_after(0.0).tolist())}; "
                f"make it equal the rates, {shown(self.rates.tolist())}."
            )

    def _arguments(self) -> dict[str, Any]:
        """Return the arguments that would build this problem again."""
        return {field: getattr(self, field) for field in Problem.__annotations__}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Problem is immutable; use problem.replace({name}=...).")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Problem is immutable.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        others = other._arguments()
        return all(is_same(value, others[name]) for name, value in self._arguments().items())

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


def _checked_price_cv(price_cv: ArrayLike | None, classes: int) -> float | Floats:
    """Check `price_cv`, and return it as an array only if it is by class and not all 0."""
    values = per_class("price_cv", 0.0 if price_cv is None else price_cv, most=LARGEST_CV)
    check_classes("price_cv", values, classes)
    if values.ndim and values.any():
        return values
    return float(values.max())


def per_problem(
    size: int,
) -> Callable[[Callable[_Parameters, _Result]], Callable[_Parameters, _Result]]:
    """Return a decorator that caches the last `size` results of a function of a problem.

    The function's first argument is the problem, and all must be passed by position. Equal problems
    share a result, unless their demand model is the user's own. Such a model can be changed in
    place, so its problem shares results only with itself.
    """

    def decorate(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
        untyped_function = cast(Callable[..., _Result], function)

        @lru_cache(maxsize=size)
        def cached(identity: int, *arguments: object) -> _Result:
            return untyped_function(*arguments)  # The identity is only part of the cache's key.

        @wraps(function)
        def call(problem: Problem, *arguments: object) -> _Result:
            identity = 0 if isinstance(problem.demand, BuiltInDemand) else id(problem)
            return cached(identity, problem, *arguments)

        return cast(Callable[_Parameters, _Result], call)

    return decorate


def network_of(problem: Problem) -> Network:
    """Return the problem's prices, capacities and padded usage, as kernels read them."""
    return problem._network


def usage_of(problem: Problem) -> Usage:
    """Return the problem's usage in sparse form, without padding."""
    return problem._usage


def largest_usage_of(problem: Problem) -> Floats:
    """Return the most that one sale takes of each resource.

    A resource that no class uses gets 1, so that callers can divide by the result.
    """
    return problem._largest_usage


def demand_curve_of(problem: Problem) -> DemandCurve:
    """Return each class's expected demand after every time, as kernels read it."""
    return problem._demand_curve


def staying_of(problem: Problem) -> StayModel:
    """Return what decides the chance that a booking stays. Without cancellations, all stay."""
    return problem._staying


def has_own_prices(problem: Problem) -> bool:
    """Say whether the requests of some class each have their own price."""
    return isinstance(problem.price_cv, np.ndarray) or problem.price_cv > 0


def has_marks(problem: Problem) -> bool:
    """Say whether requests have own prices, cancellations or durations."""
    return (
        has_own_prices(problem) or problem.cancellations is not None or problem.holding is not None
    )


def has_same_marks(first: Problem, second: Problem) -> bool:
    """Say whether two problems agree on own prices, cancellations and durations."""
    has_same_prices = np.array_equal(price_cvs_of(first), price_cvs_of(second))
    leave_alike = first.cancellations == second.cancellations and first.holding == second.holding
    return has_same_prices and leave_alike


def is_textbook(problem: Problem) -> bool:
    """Say whether the problem has neither `holding` nor any feature of real bookings."""
    return not (has_marks(problem) or isinstance(problem.demand, Uncertain))


def mean_durations(problem: Problem) -> Floats:
    """Return each class's mean duration.

    Without `holding` all are 1, so that a price per unit of time is the price itself.
    """
    return frozen(np.full(problem.num_classes, problem.holding.mean if problem.holding else 1.0))


def price_cvs_of(problem: Problem) -> Floats:
    """Return each class's coefficient of variation of the price, which is 0 for a fixed price."""
    return frozen(np.full(problem.num_classes, problem.price_cv))
