"""Checking the seeds and options of `reset`, and naming the settings that cannot be changed."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rm_gym.model.streams import check_seed
from rm_gym.support.arrays import Bools
from rm_gym.support.errors import InputError, InputWarning, shown

FIXED_SETTINGS = ("problem", "scale", "observation", "reward", "arrivals", "split", "forecast")


def fixed_setting_message(name: str) -> str:
    """Return the message for an attempt to change a setting of an env that is already made."""
    return f"{name!r} is fixed once the env is made. Make a new env with it."


def check_unused_options(options: Iterable[str], helpers: int = 0) -> None:
    """Refuse a reset option that names a fixed setting, and warn of any other.

    Other libraries add options of their own, so an unknown one must not be an error.
    """
    # A warning should name the user's line, which is above `reset` and so many `helpers` of it.
    for option in options:
        if option in FIXED_SETTINGS:
            raise InputError(f"The reset option {fixed_setting_message(option)}")
        message = f"The reset option {shown(option)} means nothing to this env, and was ignored."
        warnings.warn(message, InputWarning, stacklevel=3 + helpers)


def reset_mask_of(options: Mapping[str, Any], num_envs: int) -> Bools:
    """Return which envs of a vector env the options of its `reset` choose: by default, all."""
    check_unused_options([option for option in options if option != "reset_mask"], helpers=1)
    mask = np.asarray(options.get("reset_mask", np.ones(num_envs, np.bool_)))
    if mask.shape != (num_envs,) or mask.dtype != np.bool_:
        raise InputError(f"reset_mask is {shown(mask)}; give {num_envs} booleans.")
    return mask


def seed_of_each_env(seed: Any, num_envs: int) -> Sequence[int | None]:
    """Return a checked seed or None for each env. The one seed 7 stands for 7, 8, 9, and so on."""
    if seed is None:
        return [None] * num_envs
    if np.ndim(seed) == 0:
        first = check_seed(seed)
        last = check_seed(first + num_envs - 1)
        return range(first, last + 1)
    if len(seed) != num_envs:
        raise InputError(f"seed has {len(seed)} entries; give one, or {num_envs}.")
    return [None if entry is None else check_seed(entry) for entry in seed]
