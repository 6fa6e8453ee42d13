"""What the values of a cell do to the problem and its episodes.

A cell's problem is made in three steps. A function is called with the cell's keywords, if there are
any. Its demand is multiplied by `demand_scale`, and its capacities by `capacity_scale`. Last come
`scale` and `forecast_scale`, which are applied as `evaluate` applies them.
"""

import inspect
import os
from collections.abc import Callable, Sized
from typing import Any

from rm_gym.evaluation.experiment import Experiment, new_experiment
from rm_gym.model.problem import Problem
from rm_gym.problems.builtin import PROBLEMS
from rm_gym.problems.forecasts import is_unknown, load_forecast
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.studies.sweeps.axes import AxisValue, Cell
from rm_gym.support.errors import InputError, positive_number, shown, unknown_name_error
from rm_gym.support.tracebacks import describe_error

ProblemFunction = Callable[..., ProblemLike]

_AXES_OF_EVALUATE = ("scale", "forecast_scale")
FACTOR_AXES = (*_AXES_OF_EVALUATE, "demand_scale", "capacity_scale")


class CellExperiments:
    """The maker of each cell's `Experiment`.

    Args:
        problem: A problem, or a function that returns one.
        axes: The names of the axes, apart from those of the policies' options.
        options: The keywords of `new_experiment` that all cells share.

    Raises:
        InputError: If an axis is unknown, or does not go with the options.
    """

    def __init__(
        self, problem: ProblemLike | ProblemFunction, axes: list[str], options: dict[str, Any]
    ) -> None:
        self._function = _function_for(problem)
        self._keywords = [axis for axis in axes if axis not in FACTOR_AXES]
        self._problems: dict[tuple[AxisValue, ...], Problem] = {}  # by the keywords' values
        self._axes = axes
        self._experiments: dict[tuple[AxisValue, ...], Experiment] = {}  # by the axes' values
        self._options = dict(options)
        _check_keywords(self._function, axes)
        _check_against_options(axes, options)
        arrivals = options.get("arrivals")
        if arrivals is not None and not isinstance(arrivals, os.PathLike | Sized):
            self._options["arrivals"] = list(arrivals)  # An iterator would serve only one cell.

    def of(self, cell: Cell) -> Experiment:
        """Return the checked experiment of the cell, or raise an `InputError`.

        Cells that differ only in a policy's options share one experiment, and so its bounds.
        """
        values = tuple(cell[axis] for axis in self._axes)
        if values not in self._experiments:
            self._experiments[values] = self._new_experiment(cell)
        return self._experiments[values]

    def _new_experiment(self, cell: Cell) -> Experiment:
        problem = self._unscaled_problem(cell)
        options = dict(self._options)
        options.update((axis, cell[axis]) for axis in _AXES_OF_EVALUATE if axis in cell)
        if "demand_scale" in cell:
            problem = problem.with_demand_scaled(_factor(cell, "demand_scale"))
        if "capacity_scale" in cell:
            factor = _factor(cell, "capacity_scale")
            problem = _with_capacities_scaled(problem, factor)
            if _is_problem(options.get("forecast")):  # A forecast must have the same network.
                forecast = load_forecast(options["forecast"])
                options["forecast"] = _with_capacities_scaled(forecast, factor)
        return new_experiment(problem, **options)

    def _unscaled_problem(self, cell: Cell) -> Problem:
        """Call the function, only once for each combination of its keywords."""
        keywords = {name: cell[name] for name in self._keywords}
        values = tuple(keywords.values())
        if values not in self._problems:
            try:
                made = self._function(**keywords)
            except InputError:
                raise
            except Exception as error:
                raise InputError(
                    f"Making the problem failed with {describe_error(error)}."
                ) from error
            self._problems[values] = load_problem(made)
        return self._problems[values]


def _function_for(problem: ProblemLike | ProblemFunction) -> ProblemFunction:
    """Return the given function, a built-in problem's generator, or one that gives the problem."""
    if callable(problem):
        return problem
    if isinstance(problem, str) and problem in PROBLEMS:
        return PROBLEMS[problem].build
    loaded = load_problem(problem)
    return lambda: loaded


def _check_keywords(function: ProblemFunction, axes: list[str]) -> None:
    """Refuse an axis that is neither a factor nor a keyword of the function, or that is both."""
    parameters = inspect.signature(function).parameters.values()
    takes_any_keyword = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    keywords = [
        parameter.name
        for parameter in parameters
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    ]
    for axis in axes:
        if axis in FACTOR_AXES and axis in keywords:
            raise InputError(
                f"The axis {shown(axis)} is one of sweep's own, and also an argument of your "
                "function. Rename that argument."
            )
        if axis not in (*FACTOR_AXES, *keywords) and not takes_any_keyword:
            if axis == "forecast":
                raise InputError("forecast is no axis. Run one sweep for each forecast.")
            hint = f"For an option of a policy, write POLICY.{axis}, as in t2.alpha."
            raise unknown_name_error("axis", axis, [*keywords, *FACTOR_AXES], hint)


def _check_against_options(axes: list[str], options: dict[str, Any]) -> None:
    for axis in _AXES_OF_EVALUATE:
        if axis in axes and options.get(axis, 1) != 1:
            raise InputError(f"{axis} is both an axis and {shown(options[axis])}; give only one.")
    if "demand_scale" in axes and options.get("arrivals") is not None:
        raise InputError(
            "demand_scale cannot change recorded arrivals. To change what the policies expect, "
            "sweep over forecast_scale."
        )


def _factor(cell: Cell, axis: str) -> float:
    return positive_number(axis, cell[axis])


def _is_problem(forecast: object) -> bool:
    """Say whether a forecast is a problem of its own, and is not made from the true one."""
    return forecast is not None and not is_unknown(forecast)


def _with_capacities_scaled(problem: Problem, factor: float) -> Problem:
    return problem.replace(capacities=problem.capacities * factor)
