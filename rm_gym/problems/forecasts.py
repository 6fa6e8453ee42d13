"""Making and checking a *forecast*, which is the problem as its policies are told it.

Wherever the package takes a forecast, a user may give another problem with the same network, or the
word "unknown". `model/unknown_rates.py` says what that word stands for.
"""

import os

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.model.unknown_rates import with_unknown_rates
from rm_gym.problems.builtin import PROBLEMS
from rm_gym.problems.family import Member
from rm_gym.problems.loading import ProblemLike, load_problem, may_be_a_file
from rm_gym.support.errors import InputError, shown, unknown_name_error

UNKNOWN = "unknown"


def problem_and_forecast(
    problem: ProblemLike, forecast: ProblemLike | None, scale: float = 1
) -> Member:
    """Return a problem and its checked forecast, both at the given scale.

    Args:
        problem: The true problem, which has not been scaled yet. "unknown" is worked out before
            scaling, since the rounding of scaled rates would tell something of them.
        forecast: A problem that has not been scaled either, "unknown", or None for the truth.
        scale: The factor on the capacities and the demand of both.

    Raises:
        InputError: If either cannot be loaded or scaled, or the forecast has another network.
    """
    truth = load_problem(problem)
    scaled = truth.scaled(scale)
    if forecast is None:
        return Member(problem=scaled, forecast=scaled)
    if is_unknown(forecast):
        return Member(problem=scaled, forecast=with_unknown_rates(truth).scaled(scale))
    expected = load_forecast(forecast).scaled(scale)
    _check_same_network(scaled, expected)
    _check_same_holding(scaled, expected)
    return Member(problem=scaled, forecast=expected)


def is_unknown(forecast: object) -> bool:
    """Say whether a user's forecast is the word "unknown". A `Path` of that name is a file."""
    return isinstance(forecast, str) and forecast == UNKNOWN


def load_forecast(
    forecast: ProblemLike, encoding: str | None = None, decimal: str | None = None
) -> Problem:
    """Load a forecast that is a problem, with errors that also offer the word "unknown"."""
    if not isinstance(forecast, Problem | str | os.PathLike):
        raise InputError(
            f'forecast is {shown(forecast)}; give "unknown", or a name, a path or a Problem.'
        )
    if isinstance(forecast, str) and forecast not in PROBLEMS and not may_be_a_file(forecast):
        hint = "Or give the path of a problem file."
        raise unknown_name_error("forecast", forecast, [UNKNOWN, *PROBLEMS], hint)
    return load_problem(forecast, encoding=encoding, decimal=decimal)


def _check_same_network(problem: Problem, forecast: Problem) -> None:
    for part in ("prices", "capacities", "usage"):
        in_problem = getattr(problem, part)
        in_forecast = getattr(forecast, part)
        if not np.array_equal(in_problem, in_forecast):
            raise InputError(
                f"The forecast has {part} {shown(in_forecast.tolist())} and the problem has "
                f"{shown(in_problem.tolist())}. They may differ only in their demand, price_cv and "
                "cancellations."
            )


def _check_same_holding(problem: Problem, forecast: Problem) -> None:
    truth = problem.holding
    belief = forecast.holding
    truly_known = truth.known if truth else None
    believed_known = belief.known if belief else None
    if truly_known != believed_known:
        raise InputError(
            f"The forecast has holding {belief} and the problem has {truth}. "
            "Give both or neither, with the same `known`."
        )
