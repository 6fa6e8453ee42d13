"""The suites of problems that the benchmark plays.

A suite is a list of problems with a scale, a number of episodes and rivals. The rivals are the
baselines that play beside the user's policies. A standard suite's name, such as "classic-v1", means
the same problems and episodes in every release, so a change to a suite needs a new version.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, cast

from rm_gym.baselines.table import BASELINES_BY_KIND, baselines_for
from rm_gym.model.problem import Problem
from rm_gym.problems.forecasts import UNKNOWN
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.support.errors import InputError, one_of, shown

# A user gives the names of standard suites, or their own problems under names that they choose.
SuitesLike = str | Iterable[str] | Mapping[str, Iterable[ProblemLike]] | None

REFERENCE = "t2"  # A score is a policy's regret over this policy's.
DEFAULT_SUITES = ("classic-v1", "large-v1", "bookings-v1")
OWN_SUITE_TITLE = "Your own problems"
_OWN_SUITE_EPISODES = 1000
_CLASSIC_PROBLEMS = (
    "reiman-wang",
    "single-leg",
    "hub-and-spoke",
    "hotel",
    "bandwidth",
    "degenerate",
)


class Suite(NamedTuple):
    """Problems that the benchmark plays alike, and reports in one table."""

    title: str
    problems: tuple[ProblemLike, ...]
    scale: int  # multiplies each problem's capacities and demand
    episodes: int  # of each problem
    rivals: tuple[str, ...] = BASELINES_BY_KIND["textbook"].rivals  # the names of baselines
    forecast: str | None = None  # "unknown" if policies are not told the classes' rates


# The versions of a suite must be listed from the oldest to the newest.
SUITES = {
    "classic-v1": Suite(
        title="The classic problems",
        problems=_CLASSIC_PROBLEMS,
        scale=1,
        episodes=3000,
    ),
    "large-v1": Suite(
        title="The classic problems at k = 256",
        problems=_CLASSIC_PROBLEMS,
        scale=256,
        episodes=30,
    ),
    "bookings-v1": Suite(
        title="Real bookings",
        problems=("overbooking", "uncertain-demand", "busy-hotel"),
        scale=1,
        episodes=1000,
    ),
    "holding-v1": Suite(
        title="Capacity that comes back",
        problems=("servers", "link", "ring", "cluster"),
        scale=1,
        episodes=500,
        rivals=BASELINES_BY_KIND["holding"].rivals,
    ),
    "unknown-v1": Suite(
        title="Unknown rates at k = 16",
        problems=_CLASSIC_PROBLEMS,
        scale=16,
        episodes=300,
        rivals=("t2", "bayes", "dual-descent", "air", "adaptive", "general"),
        forecast=UNKNOWN,
    ),
}


def suite_names(given: str | Iterable[str] | None) -> list[str]:
    """Return the full names of the given standard suites, without repeats.

    A name without a version means the newest: "classic" gives "classic-v1". None gives the default
    suites.
    """
    if given is None:
        return list(DEFAULT_SUITES)
    names = [given] if isinstance(given, str) else list(given)
    if not names:
        raise InputError(f"suites is empty; leave it out, or choose from {', '.join(SUITES)}.")
    newest_version = {name.rpartition("-v")[0]: name for name in SUITES}
    full_names = [one_of("suite", newest_version.get(name, name), SUITES) for name in names]
    return list(dict.fromkeys(full_names))


def chosen_suites(given: SuitesLike) -> dict[str, Suite]:
    """Return the standard suites that were named, or the user's own, by their names."""
    if not isinstance(given, Mapping):
        return {name: SUITES[name] for name in suite_names(given)}
    if not given:
        raise InputError('suites is empty; give some problems, as in {"mine": ["hotel"]}.')
    return {name: _own_suite(name, problems) for name, problems in given.items()}


def _own_suite(name: object, given: object) -> Suite:
    """Make a suite of a user's problem or problems, with the usual rivals of each one's kind."""
    if not isinstance(name, str) or name in SUITES or f"{name}-v1" in SUITES:
        raise InputError(f"{shown(name)} cannot name a suite of your own; use other text.")
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    listed = cast(Iterable[ProblemLike], given if is_list else [given])
    problems = [load_problem(problem) for problem in listed]
    if not problems:
        raise InputError(f"The suite {shown(name)} is empty; give at least one problem.")
    problems = _with_distinct_names(problems)
    rivals = [rival for problem in problems for rival in baselines_for(problem).rivals]
    return Suite(
        title=OWN_SUITE_TITLE,
        problems=tuple(problems),
        scale=1,
        episodes=_OWN_SUITE_EPISODES,
        rivals=tuple(dict.fromkeys(rivals)),
    )


def _with_distinct_names(problems: list[Problem]) -> list[Problem]:
    """Number all the problems if any two share a name, as in "hotel 1" and "hotel 2"."""
    if len({problem.name for problem in problems}) == len(problems):
        return problems
    return [
        problem.replace(name=f"{problem.name} {number}")
        for number, problem in enumerate(problems, start=1)
    ]
