"""The generators of problems in which capacity comes back.

`load` is the offered load over the capacity. `durations` is the horizon, in mean durations.
"""

import numpy as np

from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.problems.generators import check_counts, draws, incidence, loaded
from rm_gym.support.errors import positive_number, whole_number


def servers(
    count: int = 10, priorities: int = 4, load: float = 5 / 3, durations: float = 60
) -> Problem:
    """The Poisson form of Sutton and Barto's access-control task. Each priority pays double."""
    check_counts(1, count=count, classes=whole_number("priorities", priorities, 1, 40))
    mean, usage = 1 / positive_number("durations", durations), np.ones((1, priorities))
    return Problem(
        2.0 ** np.arange(priorities),
        loaded(np.ones(priorities), usage * mean, count, load),
        [count],
        usage,
        class_names=[f"priority {number + 1}" for number in range(priorities)],
        resource_names=["servers"],
        name="servers",
        holding=Holding(mean),
    )


def link(capacity: int = 30, load: float = 1.6, durations: float = 50, seed: int = 0) -> Problem:
    """One link, with calls of 1, 2 and 5 units in two grades. Larger calls last longer."""
    check_counts(1, capacity=capacity)
    sizes = {"voice": 1.0, "video": 2.0, "data": 5.0}
    usage = np.repeat([list(sizes.values())], 2, axis=1)
    means = np.repeat([0.7, 1.0, 1.5], 2) / positive_number("durations", durations)
    markups, popularity = draws(seed, 2, 6)
    return Problem(
        np.round(usage[0] * means * durations * np.tile([10, 30], 3) * (0.7 + 0.6 * markups)),
        loaded((0.5 + popularity) / (usage[0] * means), usage * means, capacity, load),
        [capacity],
        usage,
        class_names=[f"{service} {grade}" for service in sizes for grade in ("basic", "premium")],
        resource_names=["link"],
        name="link",
        holding=Holding(means),
    )


def ring(
    links: int = 5, capacity: int = 10, load: float = 1.5, durations: float = 25, seed: int = 0
) -> Problem:
    """Calls over one to three links of a ring, in two grades."""
    check_counts(whole_number("links", links, 4), classes=6 * links, capacity=capacity)
    paths = [
        [(first + hop) % links for hop in range(hops)]
        for first in range(links)
        for hops in (1, 2, 3)
    ]
    usage, mean = (
        incidence(links, paths).repeat(2, axis=1),
        1 / positive_number("durations", durations),
    )
    (markups, popularity), hops = draws(seed, 2, usage.shape[1]), usage.sum(axis=0)
    return Problem(
        np.round(np.sqrt(hops) * np.tile([10, 25], len(paths)) * (0.7 + 0.6 * markups)),
        loaded((0.5 + popularity) / hops, usage * mean, capacity, load),
        np.full(links, capacity),
        usage,
        class_names=[
            f"{'>'.join(str(one + 1) for one in path)} {grade}"
            for path in paths
            for grade in ("basic", "premium")
        ],
        resource_names=[f"link {one + 1}" for one in range(links)],
        name="ring",
        holding=Holding(mean),
    )


def cluster(machines: int = 4, load: float = 1.8, durations: float = 40, seed: int = 0) -> Problem:
    """Jobs of four shapes and three priorities, on the pooled cores, memory and GPUs."""
    check_counts(3, machines=machines)
    shapes = {"small": (1, 1, 0), "compute": (4, 2, 0), "memory": (2, 6, 0), "training": (2, 3, 1)}
    usage, capacities = (
        np.repeat(np.transpose([*shapes.values()]), 3, axis=1) * 1.0,
        machines * np.array([10, 12, 1.5]),
    )
    means = np.repeat([0.5, 1.0, 1.0, 2.0], 3) / positive_number("durations", durations)
    (markups, popularity), shares = draws(seed, 2, 12), usage / capacities[:, None]
    per_time = np.array([4, 2, 20]) @ usage * np.tile([1, 2.5, 6], 4) * (0.7 + 0.6 * markups)
    return Problem(
        np.round(per_time * means * durations),
        loaded(
            (0.5 + popularity) * np.tile([3, 2, 1], 4) / np.sqrt(usage.sum(axis=0)) / means,
            shares * means,
            1,
            load,
        ),
        np.floor(capacities),
        usage,
        class_names=[f"{shape} {rank}" for shape in shapes for rank in ("spot", "usual", "urgent")],
        resource_names=["cores", "memory", "GPUs"],
        name="cluster",
        holding=Holding(means),
    )
