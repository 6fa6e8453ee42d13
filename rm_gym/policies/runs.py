"""`Runs`: one method, trained several times with different seeds.

Each run plays as a policy of its own, under a name such as "ppo, run 2". Afterwards,
`evaluation/merging.py` replaces the runs by their mean.
"""

from __future__ import annotations  # With this, help() shows `PolicyLike` by its name.

import glob
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from rm_gym.baselines.learned.network_agent import DESCRIPTION_FILE
from rm_gym.baselines.table import BASELINE_NAMES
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
            pattern of trained agents' folders, such as `runs/ppo-*`. Or the folder
            that `train_seeds` filled.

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
    if seeds := _finished_seeds_in(pattern):
        return seeds
    paths = glob.glob(pattern)  # noqa: PTH207 (Path.glob refuses an absolute pattern.)
    folders = sorted(filter(os.path.isdir, paths))
    if not folders:
        raise InputError(f"No folder matches {shown(pattern)}; check it.")
    return folders


def as_runs(policy: object) -> object:
    """Return the `Runs` that a pattern or a folder of seeds stands for, or else the policy."""
    if not isinstance(policy, str | os.PathLike):
        return policy
    if _is_pattern(str(policy)):
        return Runs(str(policy))
    is_baseline = isinstance(policy, str) and policy.split(",")[0].strip() in BASELINE_NAMES
    folders = [] if is_baseline else _finished_seeds_in(os.fspath(policy))
    if len(folders) > 1:
        return Runs(folders)
    return folders[0] if folders else policy


def seed_folder(out: Path, seed: int) -> Path:
    """Return the folder in which `train_seeds` puts the run with this seed."""
    return out / f"seed-{seed}"


def seed_of(folder: Path) -> int:
    """Return the seed of a run from the name of its `seed_folder`."""
    return int(folder.name.removeprefix("seed-"))


def seed_folders_in(out: Path | str) -> list[Path]:
    """Return the folders that `train_seeds` has made in `out`, in the order of their seeds."""
    if not os.path.isdir(out):  # noqa: PTH112 (Path.is_dir raises on a name that is too long.)
        return []
    folders = [path for path in Path(out).glob("seed-*") if re.fullmatch(r"seed-\d+", path.name)]
    return sorted(folders, key=seed_of)


def _finished_seeds_in(out: str) -> list[str]:
    """Return the runs in a folder of seeds, and refuse it if one of them has not finished."""
    folders = seed_folders_in(out)
    if not folders or (Path(out) / DESCRIPTION_FILE).exists():
        return []
    for folder in folders:
        if (folder / "run.json").exists() and not (folder / "result.json").exists():
            raise InputError(
                f"The run in {folder} has not finished, so its agent would lower the mean. Repeat "
                "rm-gym train with --resume, or give a pattern of the folders that you want."
            )
    return list(map(str, folders))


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
