"""Several training runs of one method."""

import glob
import os
from collections.abc import Iterable, Mapping
from typing import Any

from rm_gym.support.errors import InputError, shown


class Runs:
    """One policy, from several training seeds.

    Results give its mean, and their intervals cover both the runs and the episodes.

    Args:
        policies: Anything that `evaluate` takes, one for each run; or a pattern of agents' folders.
    """

    def __init__(self, policies: Iterable[Any] | str) -> None:
        if isinstance(policies, str | os.PathLike):
            found = sorted(filter(os.path.isdir, glob.glob(os.fspath(policies))))  # noqa: PTH207
            if not found:
                raise InputError(f"No folder matches {shown(os.fspath(policies))}; check it.")
            policies = found
        is_list = isinstance(policies, Iterable) and not isinstance(policies, Mapping)
        self.policies = tuple(policies) if is_list else ()
        if len(self.policies) < 2 or any(isinstance(one, Runs) for one in self.policies):
            raise InputError(
                f"The runs are {shown(policies)}; give a list of two or more policies."
            )

    def __repr__(self) -> str:
        return f"<Runs of {len(self.policies)}>"


def as_runs(policy: object) -> object:
    """A pattern of folders stands for `Runs`."""
    is_text = isinstance(policy, str | os.PathLike)
    is_pattern = is_text and {"*", "?", "["} & {*str(policy)} and ".py:" not in str(policy)
    return Runs(str(policy)) if is_pattern and not os.path.exists(str(policy)) else policy  # noqa: PTH110


def each_run(named: Mapping[str, object]) -> tuple[dict[str, object], dict[str, list[str]]]:
    """All that must play, and for each of the `named` the names of its runs."""
    playing: dict[str, object] = {}
    groups: dict[str, list[str]] = {}
    for name, given in named.items():
        runs = {name: (policy := as_runs(given))}
        if isinstance(policy, Runs):
            runs = {f"{name}, run {at}": one for at, one in enumerate(policy.policies, 1)}
            for taken in runs.keys() & named.keys():
                raise InputError(f"The name {taken!r} is that of a run; choose another.")
        playing, groups[name] = playing | runs, list(runs)
    return playing, groups
