"""Choosing the observer for a problem."""

from typing import Any, NamedTuple

import numpy as np

from rm_gym.compiling import by_reference
from rm_gym.env.observations.portable.features import seen_in
from rm_gym.env.observations.portable.returning import Returning, returning
from rm_gym.env.observations.portable.selling_out import SellingOut, selling_out
from rm_gym.model.holding import Holding
from rm_gym.model.net import fees_of, net_problem, terms_of
from rm_gym.model.problem import Problem, has_own_prices, per_problem, staying_of
from rm_gym.simulation.books import Books
from rm_gym.support.arrays import Ints, Singles, working_copy
from rm_gym.support.errors import InputError


@by_reference
class PortableObserver(NamedTuple):
    part: Any  # `SellingOut` or `Returning`

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        for row, lane in enumerate(lanes):
            self.part.describe(seen_in(books, lane), out[row])


def new_portable_observer(problem: Problem, forecast: Problem, kind: str) -> PortableObserver:
    """It sees the requests of `problem`, and expects what `forecast` says."""
    if problem.holding and kind == "portable":
        raise InputError(
            'The "portable" observation, and so general-v1, does not cover holding. Use '
            '"portable-v2", or general.'
        )
    part = working_copy(_planned(forecast, kind != "portable"))
    if isinstance(part, SellingOut):
        part = part._replace(has_own_prices=has_own_prices(problem))
    return PortableObserver(part)


@per_problem(2)
def _planned(forecast: Problem, is_second: bool) -> Returning | SellingOut:
    if forecast.holding:
        return returning(forecast)
    if is_second and (in_effect := _as_holding(forecast)):
        allowances = terms_of(forecast).allowances
        return returning(in_effect)._replace(paid=fees_of(forecast), allowances=allowances)
    return selling_out(forecast, sees_risk=is_second)


def _as_holding(problem: Problem) -> Problem | None:
    """Where bookings soon cancel and the money is in their fees, capacity in effect comes back."""
    staying, fees = staying_of(problem), fees_of(problem)
    hazards = (staying.hazards.rates.T @ np.diff(staying.hazards.ends, prepend=0.0))[staying.kinds]
    if hazards.min() < 2:
        return None
    stays = net_problem(problem, 1, False).problem.rates
    if problem.prices @ ((problem.rates - stays) * fees) <= 2 * problem.prices @ stays:
        return None
    return problem.replace(
        prices=problem.prices * fees,
        capacities=problem.capacities + terms_of(problem).allowances,
        cancellations=None,
        holding=Holding(1 / hazards),
    )
