"""Pools: several problems for one env, from which each episode draws one.

A pool comes from a list of problems, or from a *family*, which makes a random problem from each
seed. A family is built in, such as "any-network", or is a function of the user's. Each split of a
family has seeds of its own, so an agent is never judged on a problem that it was trained on. A list
has the same problems in every split.
"""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np

from rm_gym.model.cancellations import Cancellations
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.model.streams import SPLITS
from rm_gym.problems.family import FAMILY, MOST_CLASSES, Member, any_network, expected_requests
from rm_gym.problems.family_parts import MOST_RESOURCES
from rm_gym.problems.forecasts import is_unknown, problem_and_forecast
from rm_gym.problems.loading import ProblemLike
from rm_gym.problems.wider_family import FAMILY_V2, any_network_v2, expected_requests_v2
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, one_of, shown
from rm_gym.support.tracebacks import describe_error

# A user's own family makes a problem from the random numbers that it is given.
OwnFamily = Callable[[np.random.Generator], Problem]
ProblemsLike = ProblemLike | Sequence[ProblemLike] | OwnFamily


class ProblemFamily(NamedTuple):
    """A way of making a random problem from each seed."""

    build: Callable[[int], Member]
    expected_requests: Callable[[int], float]  # in an episode of a seed's problem, unbuilt
    has_holding: bool  # whether some of its problems have capacity that comes back
    size_factor: int  # multiplies the number of problems in each split


FAMILIES = {
    FAMILY: ProblemFamily(any_network, expected_requests, has_holding=False, size_factor=1),
    FAMILY_V2: ProblemFamily(any_network_v2, expected_requests_v2, has_holding=True, size_factor=2),
}
_FAMILY_SIZES = {"train": 640, "validation": 64}
_OTHER_FAMILY_SIZE = 256
# A user's problems may be slow to plan, and are often more alike, so fewer are drawn.
_OWN_FAMILY_SIZES = {"train": 128, "validation": 16}
_OTHER_OWN_FAMILY_SIZE = 32
_SEEDS_PER_SPLIT = 10_000
_PICK_BYTES = 6  # A float holds a number of 48 bits exactly.


class Extent(NamedTuple):
    """The sizes that an env needs in order to hold any problem of a pool."""

    resources: int  # the most in any problem
    classes: int  # the most in any problem
    requests: float  # in a typical episode


class Pool:
    """Problems by index. Each is built when it is first asked for.

    Args:
        name: The family's name, or the names of the listed problems.
        build: A function from an index to that problem and its forecast.
        weights: The relative chance that an episode draws each problem.
        extent: The sizes of the problems.
        specimens: Problems that between them have every feature of the pool's. They tell an env
            which infos and observations it needs, without building the whole pool.
        forecast: "unknown" if the user asked for that forecast of every problem, and else None.
    """

    def __init__(
        self,
        name: str,
        build: Callable[[int], Member],
        weights: Floats,
        extent: Extent,
        specimens: Sequence[Problem],
        forecast: str | None,
    ) -> None:
        self.name = name
        self.forecast = forecast
        self.extent = extent
        self.specimens = specimens
        self._build = build
        self._members: dict[int, Member] = {}
        self._cumulative_chances = np.cumsum(weights / weights.sum())

    def __len__(self) -> int:
        return len(self._cumulative_chances)

    def member(self, index: int) -> Member:
        """Return the problem with this index, and its forecast."""
        if index not in self._members:
            self._members[index] = self._build(index)
        return self._members[index]

    def members(self) -> list[Member]:
        """Return every member in order, which builds them all."""
        return [self.member(index) for index in range(len(self))]

    def pick(self, seed: int, number: int) -> int:
        """Return the index of the problem that episode `(seed, number)` plays."""
        digest = hashlib.sha256(f"{seed} {number}".encode()).digest()
        uniform = int.from_bytes(digest[:_PICK_BYTES]) / 256**_PICK_BYTES
        # The last sum is left out, since rounding may have put it below 1.
        return int(np.searchsorted(self._cumulative_chances[:-1], uniform))


def pool_of(
    problem: object, scale: float, arrivals: object, split: str, forecast: object = None
) -> Pool | None:
    """Return the pool that an env's arguments ask for, or None if `problem` is a single problem."""
    if isinstance(problem, Pool):
        return problem
    is_family = isinstance(problem, str) and problem in FAMILIES
    is_list = isinstance(problem, list | tuple | np.ndarray)
    if not (is_family or is_list or callable(problem)):
        return None
    if arrivals is not None:
        raise InputError("arrivals are one problem's requests; give one problem, or no arrivals.")
    if forecast is not None and not is_unknown(forecast):
        raise InputError(
            f"forecast is {shown(forecast)}, which cannot stand for several problems. Use "
            '"unknown", or give one problem.'
        )
    word = cast(str | None, forecast)
    if callable(problem):
        return _own_family_pool(problem, scale, split, word)
    if is_list:
        return _list_pool(cast(Iterable[ProblemLike], problem), scale, word)
    if scale != 1:
        raise InputError(f"scale is {shown(scale)}, but {problem} has its own; leave it out.")
    return _family_pool(str(problem), split, word)


def _list_pool(listed: Iterable[ProblemLike], scale: float, forecast: str | None) -> Pool:
    """Return a pool in which the listed problems are equally likely."""
    members = [problem_and_forecast(problem, forecast, scale) for problem in listed]
    problems = [member.problem for member in members]
    if not problems:
        raise InputError("problem is an empty list; give at least one problem.")
    return Pool(
        name=", ".join(problem.name for problem in problems),
        build=lambda index: members[index],
        weights=np.ones(len(problems)),
        extent=Extent(
            resources=max(problem.num_resources for problem in problems),
            classes=max(problem.num_classes for problem in problems),
            requests=max(float(problem.rates.sum()) for problem in problems),
        ),
        specimens=problems,
        forecast=forecast,
    )


def _own_family_pool(
    family: Callable[..., object], scale: float, split: str, forecast: str | None
) -> Pool:
    """Draw the problems of a user's family that belong to this split."""
    name = getattr(family, "__name__", type(family).__name__)
    split_number = SPLITS.index(one_of("split", split, SPLITS))
    problems = []
    for index in range(_OWN_FAMILY_SIZES.get(split, _OTHER_OWN_FAMILY_SIZE)):
        problem = _draw_problem(family, name, [split_number, index])
        problems.append(problem.replace(name=f"{name} {index + 1}"))
    if _draw_problem(family, name, [split_number, 0]).replace(name=f"{name} 1") != problems[0]:
        raise InputError(
            f"The family {name} gave two different problems for the same generator, so no seed "
            "would repeat a run. Draw only from the generator that it is given."
        )
    pool = _list_pool(problems, scale, forecast)
    pool.name = name
    return pool


def _draw_problem(family: Callable[..., object], name: str, seed: list[int]) -> Problem:
    try:
        problem = family(np.random.default_rng(seed))
    except Exception as error:
        raise InputError(
            f"The family {name} failed with {describe_error(error)}. It should take a NumPy "
            "generator, and return a Problem."
        ) from error
    if not isinstance(problem, Problem):
        raise InputError(f"The family {name} returned {shown(problem)}; return a Problem.")
    return problem


def _family_pool(name: str, split: str, forecast: str | None) -> Pool:
    """Return the problems of a family that belong to this split."""
    family = FAMILIES[name]
    first_seed = _SEEDS_PER_SPLIT * SPLITS.index(one_of("split", split, SPLITS))
    size = _FAMILY_SIZES.get(split, _OTHER_FAMILY_SIZE) * family.size_factor
    seeds = range(first_seed, first_seed + size)
    # Long episodes are drawn less often, so that every problem gets about as many steps.
    weights = 1 / np.array([family.expected_requests(seed) for seed in seeds])

    def build(index: int) -> Member:
        member = family.build(seeds[index])
        return member if forecast is None else problem_and_forecast(member.problem, forecast)

    return Pool(
        name=name,
        build=build,
        weights=weights,
        extent=Extent(MOST_RESOURCES, MOST_CLASSES, requests=1 / weights.mean()),
        specimens=_family_specimens(family),
        forecast=forecast,
    )


def _family_specimens(family: ProblemFamily) -> list[Problem]:
    """Return tiny problems with all the features that the members of a family can have."""
    priced = Problem(prices=[1], rates=[1], capacities=[1], usage=[[1]], price_cv=0.1)
    specimens = [priced.replace(cancellations=Cancellations())]
    if family.has_holding:
        specimens.append(priced.replace(holding=Holding(0.1, known=True)))
    return specimens
