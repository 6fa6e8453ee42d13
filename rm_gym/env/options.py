"""What the envs do with reset options and settings that they do not have."""

import warnings
from collections.abc import Iterable

from rm_gym.support.errors import InputError, InputWarning, shown

SETTINGS = ("problem", "scale", "observation", "reward", "arrivals", "split")


def fixed_setting(name: str) -> str:
    return f"{name!r} is fixed once the env is made. Make a new env with it."


def pass_over(options: Iterable[str]) -> None:
    """Other libraries add options of their own, so an unknown one is only a warning."""
    for option in options:
        if option in SETTINGS:
            raise InputError(f"The reset option {fixed_setting(option)}")
        message = f"The reset option {shown(option)} means nothing to this env, and was ignored."
        warnings.warn(message, InputWarning, stacklevel=3)
