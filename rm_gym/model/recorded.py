"""An episode as users give and get it, and the checks of one that they give.

With `holding`, a request has two prices. Its *price* is for its whole duration, and is what users
record. Its *quote* is for its class's mean duration, and is what policies see, so that a hidden
duration stays hidden. A request that pays 30 for three times the mean duration has a quote of 10.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rm_gym.model.arrival_columns import GivenColumns, differs_from, given_columns, times_or_never
from rm_gym.model.marks import SHORTEST_DURATION
from rm_gym.model.problem import Problem, has_own_prices, mean_durations
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Indices, checked_amounts
from rm_gym.support.errors import InputError

# Each of a user's episodes is a pair (times, classes), a mapping of columns, or a DataFrame.
Arrivals = Iterable[Any]

# This ends the error about a request that has a price and a duration of 0.
ZERO_DURATION_ADVICE = "but a price is paid over time; give it a duration above 0, or a price of 0"

_QUOTE_STEPS = 2.0**40  # A quote's mantissa is rounded to 40 bits.
_SAME_AS_CLASS_PRICE = 1e-12  # A quote within this share of its class's price is that price.
_SAME_QUOTE = 1e-11  # Two quotes within this share of each other differ only by that rounding.

# What a result says about each entry of an episode's `assumed`.
_ASSUMPTION_NOTES = {
    "prices": "Requests that were recorded without a price pay that of their class.",
    "cancelled": 'Requests that were recorded without "cancelled" never cancel.',
    "unused price": (
        'The recorded "price" was left out, and requests pay that of their class. Give the '
        "problem a price_cv to have them pay their own."
    ),
    "unused duration": (
        'The recorded "duration" was left out, and sales hold until the end. Give the problem '
        "holding to have it count."
    ),
    "unused cancelled": (
        'The recorded "cancelled" was left out, and nobody cancels. Give the problem '
        "cancellations to have it count."
    ),
}


class Requests(NamedTuple):
    """The times and classes of one episode's requests, in order of time."""

    times: Floats
    classes: Indices


class Episode(Requests):
    """One episode's requests, in order of time. It unpacks as `times, classes`.

    Attributes:
        times: When each request arrives, from 0 to 1.
        classes: Each request's class, counted from 0.
        class_prices: The price of each class in the problem that the episode was made for.
        assumed: Which columns that problem needed and did not get, or got and could not use.
    """

    class_prices: Floats
    assumed: tuple[str, ...] = ()

    # These are the defaults. `new_episode` replaces them with the marks that the problem has.

    @cached_property
    def prices(self) -> Floats:
        """Each request's price. With `holding`, it is for the request's whole duration."""
        return self.class_prices[self.classes]

    @cached_property
    def quotes(self) -> Floats:
        """Each request's price as a policy sees it: with `holding`, for the mean duration."""
        return self.prices

    @cached_property
    def durations(self) -> Floats:
        """How long each request would hold its resources, which without `holding` is for ever."""
        return np.full(len(self.times), np.inf)

    @cached_property
    def cancelled(self) -> Floats:
        """When each request cancels: 1 is a no-show, and NaN is never."""
        return np.full(len(self.times), np.nan)


def new_episode(
    problem: Problem,
    times: Floats,
    classes: Indices,
    prices: Floats | None,
    cancelled: Floats | None,
    durations: Floats | None = None,
) -> Episode:
    """Return an episode of requests that are already checked and sorted.

    A mark that the problem has no use for is ignored. If the problem needs prices or cancellations
    and they are None, the default holds, and the episode's `assumed` says so.
    """
    episode = Episode(times, classes)
    episode.class_prices = problem.prices
    if has_own_prices(problem):
        if prices is None:
            episode.assumed += ("prices",)
        else:
            episode.prices = prices
    if problem.cancellations is not None:
        if cancelled is None:
            episode.assumed += ("cancelled",)
        else:
            episode.cancelled = cancelled
    if problem.holding and durations is not None:
        episode.durations = np.maximum(durations, SHORTEST_DURATION)
        relative_durations = episode.durations / mean_durations(problem)[classes]
        class_prices = problem.prices[classes]
        episode.prices = class_prices * relative_durations if prices is None else prices
        episode.quotes = _rounded_quotes(episode.prices / relative_durations, class_prices)
    return episode


def _rounded_quotes(quotes: Floats, class_prices: Floats) -> Floats:
    """Return the quotes without their last digits, whose error would tell of a hidden duration."""
    mantissas, exponents = np.frexp(quotes)
    rounded = np.ldexp(np.round(mantissas * _QUOTE_STEPS) / _QUOTE_STEPS, exponents)
    is_class_price = np.abs(quotes - class_prices) <= _SAME_AS_CLASS_PRICE * class_prices
    return np.where(is_class_price, class_prices, rounded)


def assumptions(episodes: Iterable[Episode]) -> list[str]:
    """Return a note for the user on each thing that was assumed about any of these episodes."""
    assumed = {name for episode in episodes for name in episode.assumed}
    return [note for name, note in _ASSUMPTION_NOTES.items() if name in assumed]


class _NumericColumns(NamedTuple):
    """A user's episode as arrays, in the user's order. A mark that does not count is None."""

    times: Floats
    classes: Floats
    prices: Floats | None
    cancelled: Floats | None
    durations: Floats | None


def checked_episode(label: str, episode: object, problem: Problem) -> Episode:
    """Check a user's episode, and return it sorted by time. Equal times keep their order.

    Errors call the episode `label`.
    """
    if isinstance(episode, Episode):
        given = _columns_of_episode(episode, problem)
    else:
        given = given_columns(label, episode, problem)
    columns = _numeric_columns(label, given, problem)
    _check_lengths(label, columns)
    _check_values(label, columns, problem)

    order = np.argsort(columns.times, kind="stable")
    checked = new_episode(
        problem,
        times=columns.times[order],
        classes=columns.classes[order].astype(np.uint32),
        prices=None if columns.prices is None else columns.prices[order],
        cancelled=None if columns.cancelled is None else columns.cancelled[order],
        durations=None if columns.durations is None else columns.durations[order],
    )
    checked.assumed += getattr(episode, "assumed", ())
    checked.assumed += _unused_marks(given, columns, problem)
    if isinstance(episode, Episode) and problem.holding:
        # A sampled episode keeps its exact quotes, so that replaying it gives the same result.
        quotes = episode.quotes[order]
        if np.allclose(quotes, checked.quotes, rtol=_SAME_QUOTE, atol=0):
            checked.quotes = quotes
    return checked


def _columns_of_episode(episode: Episode, problem: Problem) -> GivenColumns:
    """Return the columns of an `Episode`, which may have been made for another problem."""
    columns: GivenColumns = {
        "time": episode.times,
        "class": episode.classes,
        "cancelled": episode.cancelled,
    }
    if not np.isinf(episode.durations).any():
        columns["duration"] = episode.durations
    # Prices that only repeat those of another problem's classes give way to this problem's.
    class_prices = episode.class_prices[episode.classes]
    if has_own_prices(problem) or differs_from(episode.quotes, class_prices):
        columns["price"] = episode.prices
    return columns


def _numeric_columns(label: str, given: GivenColumns, problem: Problem) -> _NumericColumns:
    """Turn the columns that the problem uses into arrays of floats."""
    times = checked_amounts(f"{label} times", given["time"], "one time per request")
    classes = checked_amounts(f"{label} classes", given["class"], "one class number per request")
    limits.REQUESTS.check(len(times), label)
    durations = None
    if problem.holding:
        if given.get("duration") is None:
            raise InputError(
                f'{label} has no "duration", which a problem with holding needs. Give a dict or '
                "DataFrame with time, class and duration."
            )
        durations = checked_amounts(
            f"{label} duration", given["duration"], "one duration per request"
        )
    prices = None
    if (has_own_prices(problem) or problem.holding) and given.get("price") is not None:
        prices = checked_amounts(f"{label} price", given["price"], "one price per request")
    cancelled = None
    if problem.cancellations and given.get("cancelled") is not None:
        cancelled = times_or_never(f"{label} cancelled", given["cancelled"])
    return _NumericColumns(times, classes, prices, cancelled, durations)


def _check_lengths(label: str, columns: _NumericColumns) -> None:
    """Refuse a column that does not have one entry for each time."""
    others = {
        "classes": columns.classes,
        "prices": columns.prices,
        "cancellations": columns.cancelled,
        "durations": columns.durations,
    }
    for name, values in others.items():
        if values is not None and len(values) != len(columns.times):
            raise InputError(
                f"{label} has {len(columns.times)} times and {len(values)} {name}; "
                "give one of each per request."
            )


def _check_values(label: str, columns: _NumericColumns, problem: Problem) -> None:
    """Refuse the first request whose time, class, cancellation or duration is impossible."""
    times, classes, prices, cancelled, durations = columns
    is_late = times > 1
    if is_late.any():
        index = is_late.argmax()
        raise InputError(f"{label} times[{index}] is {times[index]:g}; use a time from 0 to 1.")
    is_no_class = (classes >= problem.num_classes) | (classes % 1 != 0)
    if is_no_class.any():
        index = is_no_class.argmax()
        raise InputError(
            f"{label} classes[{index}] is {classes[index]:g}; "
            f"use a whole number from 0 to {problem.num_classes - 1}."
        )
    if cancelled is not None:
        is_out_of_range = (cancelled < times) | (cancelled > 1)
        if is_out_of_range.any():
            index = is_out_of_range.argmax()
            raise InputError(
                f"{label} cancelled[{index}] is {cancelled[index]:g}, which "
                f"{bad_cancellation_advice(times[index])}, or NaN for never."
            )
    if durations is not None and prices is not None:
        pays_in_no_time = (durations == 0) & (prices > 0)
        if pays_in_no_time.any():
            raise InputError(
                f"{label} duration[{pays_in_no_time.argmax()}] is 0, {ZERO_DURATION_ADVICE}."
            )


def bad_cancellation_advice(time: float) -> str:
    """Return the end of the error about an impossible cancellation of a request at `time`."""
    return f"is not between its request at {time:g} and the end; use such a time, 1 for a no-show"


def _unused_marks(
    given: GivenColumns, columns: _NumericColumns, problem: Problem
) -> tuple[str, ...]:
    """Return the entries of `assumed` for columns that would have mattered, but were left out."""
    count = len(columns.times)
    class_prices = problem.prices[columns.classes.astype(int)]
    unused = []
    if columns.prices is None and differs_from(given.get("price"), class_prices):
        unused.append("unused price")
    if columns.cancelled is None and differs_from(given.get("cancelled"), np.full(count, np.nan)):
        unused.append("unused cancelled")
    if columns.durations is None and differs_from(given.get("duration"), np.full(count, np.inf)):
        unused.append("unused duration")
    return tuple(unused)
