"""The picture of what each policy does: `plot_policy`, and its section in the report.

This file chooses the classes and fetches their numbers, which `policy_panels.py` draws.
"""

from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from rm_gym.model.problem import Problem
from rm_gym.report.document import Section, picture_of
from rm_gym.report.figures import check_figure_path, finish_figure
from rm_gym.report.policy_panels import draw_acceptances
from rm_gym.report.time_axis import time_axis_of
from rm_gym.results.acceptance import NoAcceptanceError, class_number
from rm_gym.results.result import Result, acceptance_source_of
from rm_gym.support.errors import InputError, one_of, shown, without_numpy
from rm_gym.support.files import PathLike

_MOST_CLASSES = 20


def plot_policy(
    result: Result,
    path: PathLike | None = None,
    customer_class: str | int | Iterable[str | int] | None = None,
    *,
    policies: str | Iterable[str] | None = None,
) -> Figure:
    """Draw where each policy accepts a class, by the time and by the capacity left.

    The figure has a panel for each class and policy. Time runs across, and upward is the capacity
    left on the class's tightest resource: of those that it uses, the one with the most demand for
    its capacity. The colour is the share of the class's requests that were accepted there, and
    states that never arose stay blank. `Result.acceptance` gives the numbers.

    The picture comes from the decisions that the result keeps, so it works for any policy.

    Args:
        result: What `evaluate`, `backtest` or `Result.load` returned.
        path: A file to write, if you want one. Its ending, .png, .pdf or .svg, sets the format.
        customer_class: A class's name, its number counted from 0, or a list of up to 20 of those.
            By default the figure shows up to three classes on which the policies differ most or,
            with one policy, whose decisions vary most.
        policies: The names of the policies to draw, in order. By default all are drawn.

    Returns:
        The Matplotlib figure, which a notebook shows if it is the last value of a cell.

    Raises:
        InputError: If the problem has no such class, or a loaded result has no counts for it. Also
            if a policy is unknown, or the path has another ending, or cannot be written.

    Example:
        >>> import rm_gym
        >>> result = rm_gym.evaluate("two-class", ["t2", "lp"], episodes=100)
        >>> figure = rm_gym.plot_policy(result, customer_class="low")
        >>> [panel.get_title("left") for panel in figure.axes if panel.images]
        ['t2', 'lp']
    """
    if not isinstance(result, Result):
        raise InputError(
            f"result is a {type(result).__name__}; give one Result, such as evaluate returns."
        )
    names = _policy_names(result, policies)
    if path is not None:
        check_figure_path(path)  # A wrong path is reported before the replay.
    if customer_class is None:
        classes = acceptance_source_of(result).kept.default_classes
    else:
        classes = _class_numbers(result.problem, customer_class)
    return finish_figure(_policy_figure(result, names, classes), path)


def policy_section(result: Result, policies: Sequence[str]) -> Section:
    """Return the report's section with the picture, or with the reason why there is none."""
    heading = "What each policy does"
    try:
        classes = acceptance_source_of(result).kept.default_classes
    except NoAcceptanceError as error:
        return Section(heading, str(error))
    text = (
        "Each panel shows when a policy accepted a class, by the capacity that was left on the "
        "most loaded of the resources that the class uses. A request that did not fit counts as "
        "rejected."
    )
    if len(classes) < result.problem.num_classes:
        criterion = "the policies differ" if len(policies) > 1 else "the decisions vary"
        text += (
            f" The picture has {len(classes)} of the {result.problem.num_classes:,} classes, "
            f"chosen by how much {criterion}."
        )
    figure = _policy_figure(result, policies, classes)
    caption = "The share of requests accepted, by time and capacity left."
    return Section(heading, text, pictures=[picture_of(figure, caption)])


def _policy_names(result: Result, given: str | Iterable[str] | None) -> list[str]:
    """Return the names of the policies that a user gave, alone or in a list, or else of all."""
    if given is None:
        return list(result.revenue)
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not listed:
        raise InputError("policies is empty; give the name of at least one policy, or None.")
    return [one_of("policy", name, result.revenue) for name in listed]


def _class_numbers(problem: Problem, given: object) -> list[int]:
    """Return the numbers of the classes that a user gave, alone or in a list, each once."""
    given = without_numpy(given)
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not 1 <= len(listed) <= _MOST_CLASSES:
        raise InputError(
            f"customer_class is {shown(given)}; give from 1 to {_MOST_CLASSES} classes, or None."
        )
    return list(dict.fromkeys(class_number(problem, entry) for entry in listed))


def _policy_figure(result: Result, policies: Sequence[str], classes: Sequence[int]) -> Figure:
    by_class = acceptance_source_of(result).acceptances(policies, classes)
    return draw_acceptances(result.problem, by_class, result.episodes, time_axis_of(result))
