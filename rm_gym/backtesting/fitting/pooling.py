"""Steadying the estimates of classes that have few requests, by pooling them with similar ones.

A pooling sorts the classes into pools, and is an array of the pool of each class. Poolings are
nested and listed from the coarsest to the finest, such as by group, then by group and band. An
estimate starts as that of all classes together, and each pooling in turn refines it:

    estimate = (pool's total + strength * coarser estimate) / (pool's count + strength)

So the coarser estimate counts as `strength` more cases. With a strength of 10 and a coarser
estimate of 100, a pool of 5 requests that average 130 gets (650 + 1000) / 15 = 110.
"""

from collections.abc import Sequence

import numpy as np

from rm_gym.support.arrays import TINY, Floats, Ints

_LEVEL_STRENGTH = 20.0  # The number of imagined events that pull a pool's level towards 1.
_OVERALL_STRENGTH_SHARE = 0.01  # This pulls the hazard of a bin with hardly any exposure to 0.


def pool_totals(values: Floats, pooling: Ints) -> Floats:
    """Return, for each class, the total of `values` over its pool. The first axis is the class."""
    pools, class_pools = np.unique(pooling, return_inverse=True)
    totals = np.zeros((len(pools), *values.shape[1:]))
    np.add.at(totals, class_pools, values)
    return totals[class_pools]


def subdivided(pooling: Ints, key: Ints) -> Ints:
    """Return the pooling in which classes share a pool if they shared one and agree on the key."""
    finer: Ints = pooling * (key.max() + 1) + key
    return finer


def nested_poolings(*keys: Ints) -> list[Ints]:
    """Return the poolings by the first key, by the first two keys, and so on.

    Each key has a value for each class. A key that divides no pool adds no pooling.
    """
    poolings = []
    coarser = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        _, finer = np.unique(subdivided(coarser, key), return_inverse=True)
        if finer.max() > coarser.max():
            poolings.append(finer)
            coarser = finer
    return poolings


def pooled_means(
    totals: Floats, counts: Floats, poolings: Sequence[Ints], strength: float
) -> Floats:
    """Return each class's `totals / counts`, steadied by the formula at the top of this file."""
    overall_mean = totals.sum(axis=0) / (counts.sum(axis=0) + TINY)
    means = np.broadcast_to(overall_mean, totals.shape)
    for pooling in poolings:
        total = pool_totals(totals, pooling)
        count = pool_totals(counts, pooling)
        means = (total + strength * means) / (count + strength)
    return means


def pooled_hazards(
    events: Floats, exposure: Floats, poolings: Sequence[Ints], strength: Floats
) -> Floats:
    """Return the events per unit of exposure. All are `[class, bin]`, and `strength` is `[bin]`.

    This is like `pooled_means`, except that the coarser hazards are first scaled to the pool's own
    level: its events in all bins, over those that the coarser hazards predict. So a small pool that
    cancels twice as often as others keeps that level, and borrows only the shape over the bins.
    """
    overall = events.sum(axis=0) / (exposure.sum(axis=0) + _OVERALL_STRENGTH_SHARE * strength)
    hazards = np.broadcast_to(overall, events.shape)
    for pooling in poolings:
        pool_events = pool_totals(events, pooling)
        pool_exposure = pool_totals(exposure, pooling)
        predicted = (pool_exposure * hazards).sum(axis=1)
        level = (pool_events.sum(axis=1) + _LEVEL_STRENGTH) / (predicted + _LEVEL_STRENGTH)
        hazards = (pool_events + strength * level[:, None] * hazards) / (pool_exposure + strength)
    return hazards
