"""Several problems for one env: a list, or a family."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from rm_gym.model.cancellations import Cancellations
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.model.streams import SPLITS
from rm_gym.problems.family import (
    FAMILY,
    MOST_CLASSES,
    MOST_RESOURCES,
    Member,
    any_network,
    expected_requests,
)
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.problems.wider_family import WIDER_FAMILY, any_network_v2, wider_requests
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, one_of, shown

ProblemsLike = ProblemLike | Sequence[ProblemLike]

FAMILIES = {
    FAMILY: (any_network, expected_requests),
    WIDER_FAMILY: (any_network_v2, wider_requests),
}
_FAMILY_SIZES = {"train": 640, "validation": 64}  # The other splits have 256, and v2 twice all.


class Extent(NamedTuple):
    """What an env needs to hold any problem of a pool."""

    resources: int
    classes: int
    requests: float  # of a typical episode


class Pool:
    """Problems by number. Each is built when it is first asked for.

    `specimens` are problems that between them have every feature of the pool's. They tell an env
    which infos and observations it needs, without building the pool.
    """

    def __init__(
        self,
        name: str,
        build: Callable[[int], Member],
        weights: Floats,
        extent: Extent,
        specimens: Sequence[Problem],
    ) -> None:
        self.name, self._build, self._members = name, build, dict[int, Member]()
        self._cumulative = np.cumsum(weights / weights.sum())
        self.extent = extent
        self.specimens = specimens

    def __len__(self) -> int:
        return len(self._cumulative)

    def member(self, index: int) -> Member:
        if index not in self._members:
            self._members[index] = self._build(index)
        return self._members[index]

    def pick(self, seed: int, number: int) -> int:
        """The problem of episode `(seed, number)`."""
        digest = hashlib.sha256(f"{seed} {number}".encode()).digest()
        return int(np.searchsorted(self._cumulative[:-1], int.from_bytes(digest[:6]) / 2**48))


def pool_of(problem: object, scale: float, arrivals: object, split: str) -> Pool | None:
    """None if `problem` is just one."""
    is_family = isinstance(problem, str) and problem in FAMILIES
    if not (is_family or isinstance(problem, list | tuple | np.ndarray)):
        return None
    if arrivals is not None:
        raise InputError("arrivals are one problem's requests; give one problem, or no arrivals.")
    if is_family:
        if scale != 1:
            raise InputError(f"scale is {shown(scale)}, but {problem} has its own; leave it out.")
        first = 10_000 * SPLITS.index(one_of("split", split, SPLITS))
        (build, requests), holds = FAMILIES[str(problem)], problem == WIDER_FAMILY
        seeds = range(first, first + _FAMILY_SIZES.get(split, 256) * (1 + holds))
        # Long episodes are drawn less often, so that every problem gets about as many steps.
        weights = 1 / np.array([requests(seed) for seed in seeds])
        return Pool(
            str(problem),
            lambda index: build(seeds[index]),
            weights,
            Extent(MOST_RESOURCES, MOST_CLASSES, 1 / weights.mean()),
            _family_specimens(holds),
        )
    problems = [load_problem(one).scaled(scale) for one in cast(Any, problem)]
    if not problems:
        raise InputError("problem is an empty list; give at least one problem.")
    return Pool(
        ", ".join(one.name for one in problems),
        lambda index: Member(problems[index], problems[index]),
        np.ones(len(problems)),
        Extent(
            max(one.num_resources for one in problems),
            max(one.num_classes for one in problems),
            max(float(one.rates.sum()) for one in problems),
        ),
        problems,
    )


def _family_specimens(has_holding: bool) -> list[Problem]:
    """Return tiny problems with all the features that the members of a family can have."""
    priced = Problem([1], [1], [1], [[1]], price_cv=0.1)
    specimens = [priced.replace(cancellations=Cancellations())]
    if has_holding:
        specimens.append(priced.replace(holding=Holding(0.1, known=True)))
    return specimens
