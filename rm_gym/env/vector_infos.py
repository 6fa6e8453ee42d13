"""The vector env's infos, in Gymnasium's batched form.

Gymnasium gives one dict for all envs. Each `key` holds an array with an entry for every env, and
`_key` holds a mask of the envs that really have that key. If only env 1 of 3 has just ended, then
`revenue` may be `[0, 830, 0]`, and `_revenue` is `[False, True, False]`.

With `uniform_info`, the keys of an episode's last step are in every info, as NaN until that step.
"""

from typing import Any

import numpy as np

from rm_gym.env.base_engine import BaseEngine
from rm_gym.support.arrays import Bools

BatchedInfos = dict[str, Any]


def batched_infos(engine: BaseEngine, mask: Bools, uniform_info: bool) -> BatchedInfos:
    """Return copies of what every step shows in all lanes, marked as present in those of `mask`."""
    books = engine.books
    mask = mask.copy()
    infos = {
        "time": books.time.copy(),
        "_time": mask,
        "class": books.customer_class.copy(),
        "_class": mask,
        "remaining": books.remaining.copy(),
        "_remaining": mask,
        "action_mask": books.action_mask.copy(),
        "_action_mask": mask,
    }
    for key, values in engine.step_infos.items():
        infos[key] = values.copy()
        infos["_" + key] = mask
    if uniform_info:
        for key in engine.total_names:
            infos[key] = np.full(len(mask), np.nan)
            infos["_" + key] = mask
    return infos


def masked_infos(engine: BaseEngine, mask: Bools, uniform_info: bool) -> BatchedInfos:
    """Return the infos of the lanes in `mask`, with zeros in the others, as Gymnasium has them."""
    infos = batched_infos(engine, mask, uniform_info)
    for values in infos.values():
        values[~mask] = 0
    return infos


def add_totals(infos: BatchedInfos, engine: BaseEngine, ended: Bools, uniform_info: bool) -> None:
    """Add the revenue, regret and other totals of the episodes that have `ended`."""
    mask = ended.copy()
    for key, values in engine.totals_by_lane().items():
        if uniform_info:
            infos[key][ended] = values[ended]
        else:
            infos[key] = values
            infos["_" + key] = mask
