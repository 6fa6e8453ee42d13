"""`Runs`: one method, trained several times with different seeds.

Each run plays as a policy of its own, under a name such as "ppo, run 2". Afterwards,
`evaluation/merging.py` replaces the runs by their mean.
"""

from __future__ import annotations  # With this, help() shows `PolicyLike` by its name.

import glob
import os
from collections.abc import Iterable, Mapping

from rm_gym.policies.accepted import PolicyLike
from rm_gym.support.errors import InputError, shown

_WILDCARDS = "*?["


class Runs:
    """One policy, from several training seeds.

    Every run plays every episode. A result gives the mean over the runs, with intervals that cover
    both the spread between episodes and the spread between runs. `Result.runs` has each run's
    revenue.

    Args:
        policies: A policy for each run, in any form that `evaluate` takes except `Runs`. Or a
            pattern of trained agents' folders, such as `runs/ppo-*`.

    Attributes:
        policies: The policy of each run, as a tuple. A pattern's folders are sorted by name.

    Raises:
        InputError: If there are fewer than two runs, one of them is itself a `Runs`, or no folder
            matches the pattern.

    Example:
        >>> import rm_gym
        >>> runs = rm_gym.Runs(["t2", "lp", "fcfs"])  # In practice, these are trained agents.
        >>> result = rm_gym.evaluate("two-class", {"method": runs}, episodes=20)
        >>> result.runs["method"].shape, result.revenue["method"].shape
        ((3, 20), (20,))
    """

    def __init__(self, policies: Iterable[PolicyLike] | str | os.PathLike[str]) -> None:
        if isinstance(policies, str | os.PathLike):
            policies = _folders_matching(os.fspath(policies))
        self.policies: tuple[PolicyLike, ...] = ()
        if isinstance(policies, Iterable) and not isinstance(policies, Mapping):
            self.policies = tuple(policies)
        if len(self.policies) < 2 or any(isinstance(run, Runs) for run in self.policies):
            raise InputError(
                f"The runs are {shown(policies)}; give a list of two or more policies."
            )

    def __repr__(self) -> str:
        return f"<Runs of {len(self.policies)}>"


def _folders_matching(pattern: str) -> list[str]:
    paths = glob.glob(pattern)  # noqa: PTH207 (Path.glob refuses an absolute pattern.)
    folders = sorted(filter(os.path.isdir, paths))
    if not folders:
        raise InputError(f"No folder matches {shown(pattern)}; check it.")
    return folders


def as_runs(policy: object) -> object:
    """Return the `Runs` that a pattern of folders stands for, and any other policy as it is."""
    if isinstance(policy, str | os.PathLike) and _is_pattern(str(policy)):
        return Runs(str(policy))
    return policy


def _is_pattern(text: str) -> bool:
    """Say whether the text has a wildcard, and names neither an import nor a path that exists."""
    if not any(wildcard in text for wildcard in _WILDCARDS) or ".py:" in text:
        return False
    return not os.path.exists(text)  # noqa: PTH110 (Path.exists raises on a name that is too long.)


def expand_runs(named: Mapping[str, object]) -> tuple[dict[str, object], dict[str, list[str]]]:
    """Replace each `Runs` among the named policies by its single runs.

    Returns:
        The policies that must play, by name, and the groups: for each of the given names, the
        names that play for it. `{"ppo": Runs([a, b]), "t2": "t2"}` has the groups
        `{"ppo": ["ppo, run 1", "ppo, run 2"], "t2": ["t2"]}`.
    """
    playing: dict[str, object] = {}
    groups: dict[str, list[str]] = {}
    for name, given in named.items():
        policy = as_runs(given)
        members = {name: policy}
        if isinstance(policy, Runs):
            numbered = enumerate(policy.policies, start=1)
            members = {f"{name}, run {number}": run for number, run in numbered}
            taken_names = members.keys() & named.keys()
            if taken_names:
                taken = next(iter(taken_names))
                raise InputError(f"The name {taken!r} is that of a run; choose another.")
        playing.update(members)
        groups[name] = list(members)
    return playing, groups
