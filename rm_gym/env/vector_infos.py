"""The vector env's infos, in Gymnasium's batched form.

Gymnasium gives one dict for all envs. Each `key` holds an array with an entry for every env, and
`_key` holds a mask of the envs that really have that key. If only env 1 of 3 has just ended, then
`revenue` may be `[0, 830, 0]`, and `_revenue` is `[False, True, False]`.

With `uniform_info`, the keys of an episode's last step are in every info, as NaN until that step.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rm_gym.env.base_engine import BaseEngine
from rm_gym.support.arrays import Bools

BatchedInfos = dict[str, Any]


def batched_infos(
    engine: BaseEngine,
    mask: Bools,
    uniform_info: bool,
    copy: Callable[[NDArray[Any]], NDArray[Any]] = np.ndarray.copy,
) -> BatchedInfos:
    """Return a `copy` of each array that a step shows, marked as present in the lanes of `mask`."""
    books = engine.books
    mask = mask.copy()
    infos = {
        "time": copy(books.time),
        "_time": mask,
        "class": copy(books.customer_class),
        "_class": mask,
        "remaining": copy(books.remaining),
        "_remaining": mask,
        "action_mask": copy(books.action_mask),
        "_action_mask": mask,
    }
    for key, values in engine.step_infos.items():
        infos[key] = copy(values)
        infos["_" + key] = mask
    if uniform_info:
        unknown = np.full(len(mask), np.nan)
        for key in engine.total_names:
            infos[key] = copy(unknown)
            infos["_" + key] = mask
    return infos


def masked_infos(engine: BaseEngine, mask: Bools, uniform_info: bool) -> BatchedInfos:
    """Return the infos of the lanes in `mask`, with zeros in the others, as Gymnasium has them."""
    (lanes,) = mask.nonzero()

    def copy_of_lanes(values: NDArray[Any]) -> NDArray[Any]:
        copied = np.zeros(values.shape, values.dtype)
        copied[lanes] = values.take(lanes, axis=0)
        return copied

    return batched_infos(engine, mask, uniform_info, copy_of_lanes)


def add_totals(infos: BatchedInfos, engine: BaseEngine, ended: Bools, uniform_info: bool) -> None:
    """Add the revenue, regret and other totals of the episodes that have `ended`."""
    mask = ended.copy()
    for key, values in engine.totals_by_lane().items():
        if uniform_info:
            infos[key][ended] = values[ended]
        else:
            infos[key] = values
            infos["_" + key] = mask
