"""Episodes as users give and get them."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rm_gym.model.marks import SHORTEST
from rm_gym.model.problem import Problem, has_own_prices, mean_durations
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, Indices, amounts
from rm_gym.support.errors import InputError, InputWarning, shown, unknown

Arrivals = Iterable[Any]  # of pairs (times, classes), mappings of columns, or DataFrames

_COLUMNS = ("time", "class", "price", "cancelled", "duration")


INSTANT_FAULT = "but a price is paid over time; give it a duration above 0, or a price of 0"


class Requests(NamedTuple):
    """One episode, in order of time."""

    times: Floats
    classes: Indices


class Episode(Requests):
    """It unpacks as `times, classes`, and also has `prices`, `cancelled` and `durations`."""

    class_prices: Floats
    assumed: tuple[str, ...] = ()  # columns that were needed and not given, or given and not used

    @cached_property
    def prices(self) -> Floats:
        return self.class_prices[self.classes]

    @cached_property
    def quotes(self) -> Floats:
        """With `holding`, each request's price for its class's mean duration."""
        return self.prices

    @cached_property
    def durations(self) -> Floats:
        """How long each request would hold its resources; for ever, without `holding`."""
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
    """Prices and cancellations count only where the problem has them."""
    episode = Episode(times, classes)
    episode.class_prices = problem.prices
    for name, values, counts in (
        ("prices", prices, has_own_prices(problem)),
        ("cancelled", cancelled, problem.cancellations is not None),
    ):
        if counts and values is None:
            episode.assumed += (name,)
        elif counts:
            setattr(episode, name, values)
    if problem.holding and durations is not None:
        episode.durations, usual = np.maximum(durations, SHORTEST), problem.prices[classes]
        lengths = episode.durations / mean_durations(problem)[classes]
        episode.prices = usual * lengths if prices is None else prices
        # What rounding adds to a quote would tell of a hidden duration.
        mantissas, exponents = np.frexp(quotes := episode.prices / lengths)
        rounded = np.ldexp(np.round(mantissas * 2.0**40) / 2.0**40, exponents)
        episode.quotes = np.where(np.abs(quotes - usual) <= 1e-12 * usual, usual, rounded)
    return episode


def assumptions(episodes: Iterable[Episode]) -> list[str]:
    assumed = {name for episode in episodes for name in episode.assumed}
    notes = {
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
    return [note for name, note in notes.items() if name in assumed]


def checked_episode(label: str, episode: Any, problem: Problem) -> Episode:
    """A user's episode, checked and sorted. Equal times keep their order."""
    columns = _columns(label, episode, problem)
    times = amounts(f"{label} times", columns["time"], "one time per request")
    classes = amounts(f"{label} classes", columns["class"], "one class number per request")
    limits.REQUESTS.check(len(times), label)
    prices = cancelled = durations = None
    if problem.holding:
        if columns.get("duration") is None:
            raise InputError(
                f'{label} has no "duration", which a problem with holding needs. Give a dict or '
                "DataFrame with time, class and duration."
            )
        durations = amounts(f"{label} duration", columns["duration"], "one duration per request")
    if (has_own_prices(problem) or problem.holding) and columns.get("price") is not None:
        prices = amounts(f"{label} price", columns["price"], "one price per request")
    if problem.cancellations and columns.get("cancelled") is not None:
        cancelled = _times_or_never(f"{label} cancelled", columns["cancelled"])
    for name, values in (
        ("classes", classes),
        ("prices", prices),
        ("cancellations", cancelled),
        ("durations", durations),
    ):
        if values is not None and len(values) != len(times):
            raise InputError(
                f"{label} has {len(times)} times and {len(values)} {name}; "
                "give one of each per request."
            )
    for index in np.flatnonzero(times > 1):
        raise InputError(f"{label} times[{index}] is {times[index]:g}; use a time from 0 to 1.")
    for index in np.flatnonzero((classes >= problem.num_classes) | (classes % 1 != 0)):
        raise InputError(
            f"{label} classes[{index}] is {classes[index]:g}; "
            f"use a whole number from 0 to {problem.num_classes - 1}."
        )
    if cancelled is not None:
        for index in np.flatnonzero((cancelled < times) | (cancelled > 1)):
            cause = cancellation_fault(times[index])
            raise InputError(
                f"{label} cancelled[{index}] is {cancelled[index]:g}, which {cause}, or NaN for "
                "never."
            )
    if durations is not None and prices is not None:
        for index in np.flatnonzero((durations == 0) & (prices > 0)):
            raise InputError(f"{label} duration[{index}] is 0, {INSTANT_FAULT}.")
    order = np.argsort(times, kind="stable")
    marks = (None if values is None else values[order] for values in (prices, cancelled, durations))
    checked = new_episode(problem, times[order], classes[order].astype(np.uint32), *marks)
    checked.assumed += getattr(episode, "assumed", ())
    if prices is None and _says_more(columns.get("price"), problem.prices[classes.astype(int)]):
        checked.assumed += ("unused price",)
    if cancelled is None and _says_more(columns.get("cancelled"), np.full(len(times), np.nan)):
        checked.assumed += ("unused cancelled",)
    if durations is None and _says_more(columns.get("duration"), np.full(len(times), np.inf)):
        checked.assumed += ("unused duration",)
    if (
        isinstance(episode, Episode)
        and problem.holding
        and np.allclose(episode.quotes[order], checked.quotes, 1e-11, 0)
    ):
        checked.quotes = episode.quotes[order]
    return checked


def _says_more(column: Any, implied: Floats) -> bool:
    """Whether a column was given, and differs from what holds without it."""
    try:
        return column is not None and not np.array_equal(
            _times_or_never("", column), implied, equal_nan=True
        )
    except InputError:
        return True


def cancellation_fault(time: float) -> str:
    return f"is not between its request at {time:g} and the end; use such a time, 1 for a no-show"


def _columns(label: str, episode: Any, problem: Problem) -> dict[str, Any]:
    if isinstance(episode, Episode):
        columns = dict(
            zip(
                _COLUMNS,
                (*episode, episode.prices, episode.cancelled, episode.durations),
                strict=True,
            )
        )
        if np.isinf(episode.durations).any():
            del columns["duration"]
        if not (
            has_own_prices(problem)
            or _says_more(episode.quotes, episode.class_prices[episode.classes])
        ):
            del columns["price"]  # They are only those of another problem's classes.
        return columns
    if not hasattr(episode, "keys"):
        try:
            times, classes = episode
        except (TypeError, ValueError):
            raise InputError(
                f"{label} is {shown(episode)}; give a pair (times, classes), or a dict or "
                f"DataFrame with the columns {', '.join(_COLUMNS)}."
            ) from None
        return {"time": times, "class": classes}
    names = list(episode.keys())
    for name in _COLUMNS[:2]:
        if name not in names:
            raise InputError(f"{label} has no {name!r}, only {shown(names)}; add or rename it.")
    if unused := [name for name in names if name not in _COLUMNS]:
        warnings.warn(
            f"These columns of the arrivals were left out: {shown(unused)}.",
            InputWarning,
            stacklevel=2,
        )
    columns = {name: episode[name] for name in _COLUMNS if name in names}
    given = np.asarray(columns["class"])
    if given.ndim == 1 and len(given) and all(isinstance(one, str) for one in given.tolist()):
        numbers = {name: j for j, name in enumerate(problem.class_names)}
        for name in set(given.tolist()) - numbers.keys():
            raise InputError(f"{label}: {unknown('class', name, numbers)}")
        columns["class"] = [numbers[name] for name in given.tolist()]
    return columns


def _times_or_never(name: str, values: Any) -> Floats:
    try:
        if hasattr(values, "to_numpy") and values.dtype.kind not in "bmM":
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        if np.asarray(values).dtype.kind not in "iufO" or np.ndim(values) != 1:
            raise TypeError
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {shown(values)}; give one time per request, or NaN for never."
        ) from None
