"""The benchmark's suites. A name means the same problems and episodes in every release."""

from collections.abc import Iterable
from typing import NamedTuple

from rm_gym.support.errors import InputError, one_of


class Suite(NamedTuple):
    title: str
    problems: tuple[str, ...]
    scale: int
    episodes: int


_CLASSIC = ("reiman-wang", "single-leg", "hub-and-spoke", "hotel", "bandwidth", "degenerate")
SUITES = {
    "classic-v1": Suite("The classic problems", _CLASSIC, 1, 3000),
    "large-v1": Suite("The classic problems at k = 256", _CLASSIC, 256, 30),
    "bookings-v1": Suite(
        "Real bookings", ("overbooking", "uncertain-demand", "busy-hotel"), 1, 1000
    ),
}
REFERENCE = "t2"
RIVALS = (REFERENCE, "lp", "oa", "bayes", "adaptive", "mean-field", "general")


def suite_names(given: str | Iterable[str] | None) -> list[str]:
    """A name without a version means the newest."""
    if given is None:
        return list(SUITES)
    newest = {name.rpartition("-v")[0]: name for name in SUITES}
    listed = [given] if isinstance(given, str) else list(given)
    if not listed:
        raise InputError(f"suites is empty; leave it out, or choose from {', '.join(SUITES)}.")
    return list(dict.fromkeys(one_of("suite", newest.get(one, one), SUITES) for one in listed))
