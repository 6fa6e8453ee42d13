"""Estimates for thin data: each class is drawn towards wider and wider pools of classes.

`pools` lists them from the widest in, each as a number per class, and each within the one before.
"""

from collections.abc import Sequence

import numpy as np

from rm_gym.support.arrays import Floats, Ints

_PRIOR_EVENTS = 20.0  # that say a pool's level is the wider one's


def summed(values: Floats, pool: Ints) -> Floats:
    """For each class, the total of its pool."""
    distinct, pool = np.unique(pool, return_inverse=True)
    totals = np.zeros((len(distinct), *values.shape[1:]))
    np.add.at(totals, pool, values)
    return totals[pool]


def nested_pools(*keys: Ints) -> list[Ints]:
    """The pools of classes that agree on the first key, on the first two, and so on."""
    pools, last = [], np.zeros(len(keys[0]), np.int64)
    for key in keys:
        finer = np.unique(last * (key.max() + 1) + key, return_inverse=True)[1]
        if finer.max() > last.max():
            pools.append(last := finer)
    return pools


def pooled_means(totals: Floats, counts: Floats, pools: Sequence[Ints], strength: float) -> Floats:
    """`totals / counts`, where the wider pool counts as `strength` more cases."""
    means = np.broadcast_to(totals.sum(axis=0) / (counts.sum(axis=0) + 1e-300), totals.shape)
    for pool in pools:
        means = (summed(totals, pool) + strength * means) / (summed(counts, pool) + strength)
    return means


def pooled_hazards(
    events: Floats, exposure: Floats, pools: Sequence[Ints], strength: Floats
) -> Floats:
    """Events per exposure, as [class, bin]. A pool takes the wider shape, at its own level."""
    hazards = np.broadcast_to(
        events.sum(axis=0) / (exposure.sum(axis=0) + 0.01 * strength), events.shape
    )
    for pool in pools:
        seen, exposed = summed(events, pool), summed(exposure, pool)
        level = (seen.sum(axis=1) + _PRIOR_EVENTS) / (
            (exposed * hazards).sum(axis=1) + _PRIOR_EVENTS
        )
        hazards = (seen + strength * level[:, None] * hazards) / (exposed + strength)
    return hazards
