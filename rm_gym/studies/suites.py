"""The benchmark's suites. A name means the same problems and episodes in every release."""

from collections.abc import Iterable
from typing import NamedTuple

from rm_gym.support.errors import InputError, one_of

REFERENCE = "t2"
RIVALS = (REFERENCE, "lp", "oa", "bayes", "adaptive", "mean-field", "general")


class Suite(NamedTuple):
    title: str
    problems: tuple[str, ...]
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
        (REFERENCE, "lp", "oa", "fcfs", "trunk-reservation", "mean-field", "lookahead", "general"),
    ),
}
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
