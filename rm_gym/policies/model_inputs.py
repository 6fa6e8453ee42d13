"""Finding out what a Stable-Baselines3 model was fed in training."""

import os
import pickle
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.wrappers import FlattenObservation, FrameStackObservation

from rm_gym.env.observations.spaces import observation_space, vector_width
from rm_gym.env.origin import network_digest, origin_of
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import OBSERVATIONS, PORTABLE
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown, whole_number
from rm_gym.support.files import read_bytes

_HARMLESS = ("VecMonitor", "VecCheckNan", "VecVideoRecorder")
_BY_HAND = "Or give a BatchPolicy that prepares the observations as in training."


@dataclass(frozen=True)
class LiveModel:
    """A Stable-Baselines3 model, with what its training env did to the observations.

    A model that still has that env needs none of this. A loaded one may.

    Args:
        model: The model.
        normalizer: Its `VecNormalize`, or the file that `VecNormalize.save` wrote, which is a
            pickle. False says that the observations were not normalised.
        frames: How many observations `VecFrameStack` stacked.
    """

    model: Any
    normalizer: Any = None
    frames: int | None = None


class Inputs(NamedTuple):
    kind: str
    normalizer: Any
    frames: int
    stacks_first: bool  # whether frames are stacked before they are normalised
    note: str


def model_inputs(live: LiveModel, problem: Problem) -> Inputs:
    """How to feed the model on this problem. Refuses a model that cannot be fed rightly."""
    model = live.model
    normalizer, frames, note = _from_wrappers(model)
    if live.frames is not None:
        frames = whole_number("frames", live.frames, least=1)
    if live.normalizer is not None:
        normalizer = _opened(live.normalizer)
    kind = _observation_kind(model, problem, frames)
    # Stable-Baselines3 keeps `_last_original_obs` only under VecNormalize, and saves it.
    was_normalised = getattr(model, "_last_original_obs", None) is not None
    if (
        normalizer is None
        and was_normalised
        and (kind == "dict" or not _looks_raw(model, problem, kind))
    ):
        raise InputError(
            "The model was trained under VecNormalize, whose statistics are not saved with it. "
            'Give LiveModel(model, normalizer="vecnormalize.pkl"), or export_agent the same '
            "normalizer; False says that observations were not normalised."
        )
    if not (normalizer and normalizer.norm_obs):
        normalizer = None
        if not _looks_raw(model, problem, kind):
            raise InputError(
                f"The model's last observations in training were no {kind!r} observations of "
                f"{problem.name!r}: a wrapper changed them, or they are another problem's. For "
                f"stacked frames give LiveModel(model, frames=N). {_BY_HAND}"
            )
    shape = normalizer and normalizer.observation_space.shape
    if shape and shape not in (model.observation_space.shape, (vector_width(problem, kind),)):
        raise InputError(f"The normaliser is for observations of shape {shape}; give the model's.")
    origin = training_origin(model)
    if origin and origin["network"] and origin["network"] != network_digest(problem):
        note += f" It was trained on {origin['problem']!r}, which has other prices or usage."
    stacks_first = bool(shape) and shape == model.observation_space.shape
    return Inputs(kind, normalizer, frames, stacks_first, note.strip())


def training_origin(model: Any) -> dict[str, Any] | None:
    spaces_seen = [model.observation_space, *(env.observation_space for env in _layers(model))]
    return next(filter(None, map(origin_of, spaces_seen)), None)


def env_attribute(model: Any, name: str) -> list[Any]:
    """The attribute of each of the model's envs, if it still has them."""
    layers = _layers(model)
    return list(layers[-1].get_attr(name)) if layers and _is_open(layers[-1]) else []


def _layers(model: Any) -> list[Any]:
    """The model's vector env and those that it wraps, from the outside in."""
    layers, env = [], getattr(model, "env", None)
    while env is not None:
        layers.append(env)
        env = vars(env).get("venv")
    return layers


def _is_open(env: Any) -> bool:
    return not getattr(env, "closed", False)


def _from_wrappers(model: Any) -> tuple[Any, int, str]:
    normalizer, frames, note = None, 1, ""
    *wrappers, innermost = _layers(model) or [None]
    for wrapper in wrappers:
        name = type(wrapper).__name__
        if hasattr(type(wrapper), "normalize_obs") and not (normalizer and normalizer.norm_obs):
            normalizer = wrapper
        elif "stacked_obs" in vars(wrapper):
            frames *= wrapper.stacked_obs.n_stack
        elif name not in _HARMLESS:
            note += f" Its training env had the wrapper {name}, taken to change no observation."
    if innermost is not None and _is_open(innermost):
        is_flat = isinstance(model.observation_space, spaces.Box)
        for kind in (gymnasium.ObservationWrapper, gymnasium.ActionWrapper, FrameStackObservation):
            if any(innermost.env_is_wrapped(kind)) and not (is_flat and _only_flattens(innermost)):
                raise InputError(
                    f"The model was trained through a Gymnasium {kind.__name__}, which evaluate "
                    f"cannot repeat. Use VecNormalize or VecFrameStack instead. {_BY_HAND}"
                )
    return normalizer, frames, note


def _only_flattens(vector_env: Any) -> bool:
    """Whether the envs' only wrapper of note flattens what is flat already."""
    envs = getattr(vector_env, "envs", None)
    env = envs[0] if envs else None
    while isinstance(env, gymnasium.Wrapper):
        changes = isinstance(
            env, gymnasium.ObservationWrapper | gymnasium.ActionWrapper | FrameStackObservation
        )
        if changes and type(env) is not FlattenObservation:
            return False
        env = env.env
    return env is not None and isinstance(env.observation_space, spaces.Box)


def _opened(normalizer: Any) -> Any:
    if normalizer is False:
        return types.SimpleNamespace(norm_obs=False)
    if isinstance(normalizer, str | os.PathLike):
        content = read_bytes(path := Path(normalizer), limits.DATA_BYTES)
        try:
            normalizer = pickle.loads(content)
        except Exception as error:  # Unpickling can raise anything.
            raise InputError(
                f"{path} is no file of VecNormalize.save ({error}). Check the path."
            ) from None
    if not hasattr(normalizer, "normalize_obs"):
        raise InputError(f"normalizer is {shown(normalizer)}; give a VecNormalize or its file.")
    return normalizer


def _observation_kind(model: Any, problem: Problem, frames: int) -> str:
    origin, seen = training_origin(model), model.observation_space
    resources, classes = problem.usage.shape
    here = f"{problem.name!r} with its {resources} resources and {classes} classes"
    if origin and origin["shape"] and tuple(origin["shape"]) != problem.usage.shape:
        resources, classes = origin["shape"]
        raise InputError(
            f"The model was trained on {resources} resources and {classes} classes, and cannot "
            f"play {here}. Use the problem that it was trained on."
        )
    for kind in [origin["observation"]] if origin else OBSERVATIONS:
        if _is_like(observation_space(problem, kind), seen, frames):
            return kind
    raise InputError(
        f"The model's observation space, {shown(seen)}, is in its shape or its bounds no space of "
        f"{here}. Use the problem that it was trained on; for stacked frames give "
        f"LiveModel(model, frames=N). {_BY_HAND}"
    )


def _is_like(ours: Any, seen: Any, frames: int) -> bool:
    if isinstance(ours, spaces.Dict):
        # The bounds of `remaining` are the capacities, which differ from scale to scale.
        return (
            frames == 1
            and isinstance(seen, spaces.Dict)
            and ours.keys() == seen.keys()
            and all(ours[key] == seen[key] for key in ("time", "class"))
            and all(ours[key].shape == seen[key].shape for key in ours)
        )
    if not isinstance(seen, spaces.Box) or seen.shape != (frames * ours.shape[0],):
        return False
    # Stable-Baselines3 has laid out the bounds of stacked frames in either way.
    return any(
        np.allclose(spread(ours.low, frames), seen.low)
        and np.allclose(spread(ours.high, frames), seen.high)
        for spread in (np.repeat, np.tile)
    )


def _looks_raw(model: Any, problem: Problem, kind: str) -> bool:
    """Whether the model's last observations, if it kept any, can be the env's own."""
    last = getattr(model, "_last_obs", None)
    if not isinstance(last, np.ndarray):
        return True
    space: Any = observation_space(problem, kind)
    newest = last[:, -space.shape[0] :]
    marks = newest[:, problem.num_resources + 1 :][
        :, : problem.num_classes * (kind not in PORTABLE)
    ]
    is_within = ((newest >= space.low - 1e-6) & (newest <= space.high + 1e-6)).all()
    return bool(is_within and np.isin(marks, (0, 1)).all() and (marks.sum(axis=1) <= 1).all())
