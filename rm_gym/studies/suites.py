"""The benchmark's suites. A name means the same problems and episodes in every release."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple, cast

from rm_gym.baselines.table import BASELINES_BY_KIND, baselines_for
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.support.errors import InputError, one_of, shown

Suites = str | Iterable[str] | Mapping[str, Iterable[ProblemLike]] | None
REFERENCE = "t2"
RIVALS = BASELINES_BY_KIND["textbook"].rivals


class Suite(NamedTuple):
    title: str
    problems: tuple[ProblemLike, ...]
    scale: int
    episodes: int
    rivals: tuple[str, ...] = RIVALS


_CLASSIC = ("reiman-wang", "single-leg", "hub-and-spoke", "hotel", "bandwidth", "degenerate")
SUITES = {
    "classic-v1": Suite("The classic problems", _CLASSIC, 1, 3000),
    "large-v1": Suite("The classic problems at k = 256", _CLASSIC, 256, 30),
    "bookings-v1": Suite(
        "Real bookings", ("overbooking", "uncertain-demand", "busy-hotel"), 1, 1000
    ),
    "holding-v1": Suite(
        "Capacity that comes back",
        ("servers", "link", "ring", "cluster"),
        1,
        500,
        BASELINES_BY_KIND["holding"].rivals,
    ),
}
OWN_TITLE, _OWN_EPISODES = "Your own problems", 1000
DEFAULT_SUITES = ("classic-v1", "large-v1", "bookings-v1")


def suite_names(given: str | Iterable[str] | None) -> list[str]:
    """A name without a version means the newest."""
    if given is None:
        return list(DEFAULT_SUITES)
    newest = {name.rpartition("-v")[0]: name for name in SUITES}
    listed = [given] if isinstance(given, str) else list(given)
    if not listed:
        raise InputError(f"suites is empty; leave it out, or choose from {', '.join(SUITES)}.")
    return list(dict.fromkeys(one_of("suite", newest.get(one, one), SUITES) for one in listed))


def chosen_suites(given: Suites) -> dict[str, Suite]:
    if not isinstance(given, Mapping):
        return {name: SUITES[name] for name in suite_names(given)}
    if not given:
        raise InputError('suites is empty; give some problems, as in {"mine": ["hotel"]}.')
    return {name: _own_suite(name, problems) for name, problems in given.items()}


def _own_suite(name: object, given: object) -> Suite:
    if not isinstance(name, str) or name in SUITES or f"{name}-v1" in SUITES:
        raise InputError(f"{shown(name)} cannot name a suite of your own; use other text.")
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    problems = [load_problem(one) for one in cast(Any, given if is_list else [given])]
    if not problems:
        raise InputError(f"The suite {shown(name)} is empty; give at least one problem.")
    if len({one.name for one in problems}) < len(problems):
        problems = [one.replace(name=f"{one.name} {at}") for at, one in enumerate(problems, 1)]
    rivals = (baselines_for(one).rivals for one in problems)
    return Suite(OWN_TITLE, tuple(problems), 1, _OWN_EPISODES, tuple(dict.fromkeys(chain(*rivals))))
