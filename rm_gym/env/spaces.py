"""The observation spaces, and observations made outside an env."""

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
from gymnasium import spaces

from rm_gym.env.booking_observations import extra_ranges, new_booking_observer, observe_books
from rm_gym.env.observations import dict_observation, new_observer, observe, textbook_ranges
from rm_gym.model.cancellations import NO_CANCELLATIONS
from rm_gym.model.problem import Problem, network_of
from rm_gym.simulation.books import Books, textbook_books
from rm_gym.simulation.portable import FEATURES, Portrayer, new_portrayer, portray_lanes
from rm_gym.support.arrays import Floats, Ints, Singles
from rm_gym.support.jit import bind, kernel


def _ranges(problem: Problem, kind: str) -> list[tuple[float, float]]:
    if kind == "portable":
        return [(-1.0, 1.0)] * len(FEATURES)
    extras = [bounds for part in extra_ranges(problem).values() for bounds in part]
    return textbook_ranges(problem, kind) + extras


def vector_width(problem: Problem, kind: str) -> int:
    """The length of an observation. A "dict" takes its extra parts from a "flat" one."""
    return len(_ranges(problem, kind))


def observation_space(problem: Problem, kind: str) -> spaces.Space[Any]:
    if kind != "dict":
        return _box(_ranges(problem, kind))
    most = np.where(problem.capacities > 0, problem.capacities, 1.0)
    least = 0.0 - (problem.cancellations or NO_CANCELLATIONS).overbooking * problem.capacities
    parts: dict[str, spaces.Space[Any]] = {
        "remaining": spaces.Box(least, most, dtype=np.float64),
        "time": spaces.Box(0.0, 1.0, (1,), np.float64),
        "class": spaces.Discrete(problem.num_classes + 1),
    }
    return spaces.Dict(parts | {name: _box(part) for name, part in extra_ranges(problem).items()})


def _box(ranges: list[tuple[float, float]]) -> spaces.Box:
    low, high = np.array(ranges, np.float32).T
    return spaces.Box(low, high, dtype=np.float32)


def extra_parts(problem: Problem) -> dict[str, slice]:
    """Where a "flat" vector has the parts that a "dict" gains."""
    parts, at = {}, len(textbook_ranges(problem, "flat"))
    for name, ranges in extra_ranges(problem).items():
        parts[name] = slice(at, at := at + len(ranges))
    return parts


def as_dict(
    time: Any, customer_class: Any, remaining: Floats, vectors: Singles, parts: dict[str, slice]
) -> dict[str, Any]:
    """A new "dict" observation, of one env or of a batch."""
    observation = dict_observation(time, customer_class, remaining)
    if not parts:
        return observation
    return dict(
        sorted(
            (observation | {name: vectors[..., at].copy() for name, at in parts.items()}).items()
        )
    )


_observe = kernel(cast(Any, observe).py_func)


def _portray(
    portrayer: Portrayer, times: Floats, classes: Ints, remaining: Floats, out: Singles
) -> None:
    portray_lanes(portrayer, textbook_books(times, classes, remaining), np.arange(len(times)), out)


class BatchObserver:
    """Makes observations of a textbook problem, as the env would."""

    def __init__(self, problem: Problem, kind: str) -> None:
        self._kind, self._width = kind, vector_width(problem, kind)
        example = np.zeros(1), np.zeros(1, np.int64), np.zeros((1, 1)), np.zeros((1, 1), np.float32)
        if kind == "portable":
            self._observe: Callable[..., None] = partial(_portray, new_portrayer(problem, problem))
        else:
            self._observe = bind(
                _observe, new_observer(problem, kind), network_of(problem), example=example
            )

    def __call__(self, times: Floats, classes: Ints, remaining: Floats) -> Any:
        if self._kind == "dict":
            return dict_observation(times, classes, remaining)
        out = np.empty((len(times), self._width), np.float32)
        self._observe(times, classes, remaining, out)
        return out


class BooksObserver:
    """Makes observations of some lanes of `books`, as the env would."""

    def __init__(self, problem: Problem, forecast: Problem, kind: str, books: Books) -> None:
        self._kind, self._books, self._parts = kind, books, extra_parts(problem)
        self._width = vector_width(problem, kind)
        example = np.zeros(1, np.int64), np.zeros((1, 1), np.float32)
        if kind == "portable":
            self._observe = bind(
                portray_lanes, new_portrayer(problem, forecast), books, example=example
            )
        else:
            observer = new_booking_observer(problem, forecast, kind)
            self._observe = bind(observe_books, observer, books, example=example)

    def __call__(self, lanes: Ints) -> Any:
        out, books = np.empty((len(lanes), self._width), np.float32), self._books
        self._observe(np.ascontiguousarray(lanes), out)
        if self._kind != "dict":
            return out
        return as_dict(
            books.time[lanes], books.customer_class[lanes], books.remaining[lanes], out, self._parts
        )
