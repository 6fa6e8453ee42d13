"""Inspecting the env in which a Stable-Baselines3 model was trained.

A model that has just been trained still holds its vector env, inside any number of wrappers. A
model that was saved and loaded holds none, and has only the label that rm-gym puts on every
observation space (see `env/origin.py`).
"""

from typing import Any, NamedTuple, TypeAlias

import gymnasium
from gymnasium import spaces
from gymnasium.wrappers import FlattenObservation, FrameStackObservation

from rm_gym.env.origin import origin_of
from rm_gym.support.errors import InputError

# Stable-Baselines3 is optional and a look-alike will do, so its classes cannot be the types here.
Sb3Model: TypeAlias = Any
Sb3VecEnv: TypeAlias = Any
Sb3Normalizer: TypeAlias = Any  # a `VecNormalize`

BATCH_POLICY_HINT = "Or give a BatchPolicy that prepares the observations as in training."

_HARMLESS_VEC_WRAPPERS = ("VecMonitor", "VecCheckNan", "VecVideoRecorder")
# These wrappers of a single env change what the model sees, or what its actions mean.
_CHANGING_WRAPPERS = (gymnasium.ObservationWrapper, gymnasium.ActionWrapper, FrameStackObservation)


class WrapperEffects(NamedTuple):
    """What the wrappers of a model's vector env did to the observations."""

    normalizer: Sb3Normalizer | None
    frames: int  # how many observations were stacked into one input
    note: str  # a sentence on each wrapper whose effect is unknown


def training_origin(model: Sb3Model) -> dict[str, Any] | None:
    """Return the label that says which env of rm-gym the model was trained in, if it has one."""
    # A wrapper may have replaced the labelled space, so the envs within are searched too.
    candidates = [model.observation_space, *(env.observation_space for env in _env_layers(model))]
    for space in candidates:
        origin = origin_of(space)
        if origin:
            return origin
    return None


def env_attribute(model: Sb3Model, name: str) -> list[Any]:
    """Return an attribute of each of the model's envs, or nothing if they are gone or closed."""
    layers = _env_layers(model)
    if not layers or not _is_open(layers[-1]):
        return []
    return list(layers[-1].get_attr(name))


def wrapper_effects(model: Sb3Model) -> WrapperEffects:
    """Find what the model's wrappers did, or raise an `InputError` if we cannot repeat that."""
    normalizer = None
    frames = 1
    note = ""
    layers = _env_layers(model)
    # A wrapper hands unknown attributes on to its env, so `hasattr` would also see the inner ones.
    for wrapper in layers[:-1]:
        name = type(wrapper).__name__
        if hasattr(type(wrapper), "normalize_obs") and not normalises_observations(normalizer):
            normalizer = wrapper
        elif "stacked_obs" in vars(wrapper):
            frames *= wrapper.stacked_obs.n_stack
        elif name not in _HARMLESS_VEC_WRAPPERS:
            note += f" Its training env had the wrapper {name}, taken to change no observation."
    if layers and _is_open(layers[-1]):
        _refuse_changing_wrappers(model, layers[-1])
    return WrapperEffects(normalizer=normalizer, frames=frames, note=note)


def normalises_observations(normalizer: Sb3Normalizer | None) -> bool:
    """Say whether there is a normaliser that scales the observations, and not only the rewards."""
    return normalizer is not None and bool(normalizer.norm_obs)


def _env_layers(model: Sb3Model) -> list[Sb3VecEnv]:
    """List the model's vector env and those that it wraps, from the outside in."""
    layers = []
    env = getattr(model, "env", None)
    while env is not None:
        layers.append(env)
        env = vars(env).get("venv")
    return layers


def _is_open(vector_env: Sb3VecEnv) -> bool:
    return not getattr(vector_env, "closed", False)


def _refuse_changing_wrappers(model: Sb3Model, vector_env: Sb3VecEnv) -> None:
    """Raise an `InputError` if a Gymnasium wrapper changed the observations or the actions."""
    takes_vectors = isinstance(model.observation_space, spaces.Box)
    for wrapper_class in _CHANGING_WRAPPERS:
        is_wrapped = any(vector_env.env_is_wrapped(wrapper_class))
        if is_wrapped and not (takes_vectors and _only_flattens_vectors(vector_env)):
            raise InputError(
                f"The model was trained through a Gymnasium {wrapper_class.__name__}, which "
                "evaluate cannot repeat. Use VecNormalize or VecFrameStack instead. "
                f"{BATCH_POLICY_HINT}"
            )


def _only_flattens_vectors(vector_env: Sb3VecEnv) -> bool:
    """Say whether the envs' wrappers do no more than flatten what is flat already."""
    envs = getattr(vector_env, "envs", None)
    if not envs:  # Envs in other processes cannot be inspected.
        return False
    env = envs[0]
    while isinstance(env, gymnasium.Wrapper):
        if isinstance(env, _CHANGING_WRAPPERS) and type(env) is not FlattenObservation:
            return False
        env = env.env
    return isinstance(env.observation_space, spaces.Box)
