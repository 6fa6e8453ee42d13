"""Working out how to feed a Stable-Baselines3 model as it was fed in training.

Three things must be the same: the kind of observation, the normaliser, and the number of frames,
which are the latest observations that were stacked into one input. A model that is fed otherwise
still answers, but badly. So wherever the evidence disagrees, the model is refused with the fix.
"""

import os
import pickle
import types
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from rm_gym.env.observations.spaces import observation_space, vector_width
from rm_gym.env.origin import network_digest
from rm_gym.model.problem import Problem
from rm_gym.policies.training_envs import (
    BATCH_POLICY_HINT,
    Sb3Model,
    Sb3Normalizer,
    normalises_observations,
    training_origin,
    wrapper_effects,
)
from rm_gym.simulation.policy import OBSERVATIONS, PORTABLE, ObservationName
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown, whole_number
from rm_gym.support.files import read_bytes

_BOUND_TOLERANCE = 1e-6  # Observations are single precision, and may round past their bounds.


@dataclass(frozen=True)
class LiveModel:
    """A Stable-Baselines3 model, with what its training env did to the observations.

    A model that still has its training env needs none of this, and can be given to `evaluate` as it
    is. A saved model keeps neither the statistics of `VecNormalize` nor the setting of
    `VecFrameStack`, so give those here. The values are checked when the model is played.

    Args:
        model: The model, such as a `PPO`.
        normalizer: The model's `VecNormalize`, or the path of the file that `VecNormalize.save`
            wrote. That file is a pickle, so open only one that you trust. False says that the
            observations were not normalised. None takes the normaliser from the model's env.
        frames: How many observations `VecFrameStack` stacked. None takes the number from the
            model's env, or 1 if the model has no env.

    Attributes:
        model: The model, as given.
        normalizer: The normaliser, its path, False or None, as given.
        frames: The number of stacked observations or None, as given.

    Example:
        >>> import tempfile
        >>> import rm_gym
        >>> from rm_gym.agents import NetworkRMVecEnv
        >>> from stable_baselines3 import PPO
        >>> from stable_baselines3.common.vec_env import VecFrameStack
        >>> env = VecFrameStack(NetworkRMVecEnv("two-class", 2), 3)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     PPO("MlpPolicy", env, seed=0, device="cpu").save(f"{folder}/model")
        ...     loaded = PPO.load(f"{folder}/model", device="cpu")
        >>> result = rm_gym.evaluate("two-class", rm_gym.LiveModel(loaded, frames=3), episodes=5)
        >>> result.revenue["PPO"].shape
        (5,)
    """

    model: Any
    normalizer: Any = None
    frames: int | None = None


class ModelInputs(NamedTuple):
    """How to make a model's input from the env's observations."""

    observation: ObservationName  # the observation that the model takes
    normalizer: Sb3Normalizer | None
    frames: int
    stacks_first: bool  # whether frames are stacked before they are normalised
    note: str  # what was assumed, or ""

    def __reduce__(self) -> tuple[Any, ...]:
        return ModelInputs, tuple(self._replace(normalizer=_ready_to_pickle(self.normalizer)))


def _ready_to_pickle(normalizer: Any) -> Any:
    """Return a normaliser with the same statistics that can be pickled or copied.

    `VecNormalize` deletes two attributes from its pickle, and fails if it lacks them. So one that
    was itself unpickled or copied needs them back.
    """
    is_unpickled = hasattr(normalizer, "__dict__") and vars(normalizer).get("venv", True) is None
    if not is_unpickled:
        return normalizer
    completed = object.__new__(type(normalizer))
    vars(completed).update({"class_attributes": {}, "returns": None} | vars(normalizer))
    return completed


def model_inputs(live: LiveModel, problem: Problem) -> ModelInputs:
    """Return how to feed the model on this problem, or raise an `InputError` if we cannot."""
    model = live.model
    normalizer, frames, note = wrapper_effects(model)
    if live.frames is not None:
        frames = whole_number("frames", live.frames, least=1)
    if live.normalizer is not None:
        normalizer = _open_normalizer(live.normalizer)
    observation = _observation_of(model, problem, frames)
    if normalizer is None:
        _refuse_lost_normalizer(model, problem, observation)
    if normalises_observations(normalizer):
        stacks_first = _normalises_stacks(normalizer, model, problem, observation)
    else:
        _refuse_changed_observations(model, problem, observation)
        normalizer = None
        stacks_first = False
    origin = training_origin(model)
    if origin and origin["network"] and origin["network"] != network_digest(problem):
        note += f" It was trained on {origin['problem']!r}, which has other prices or usage."
    return ModelInputs(
        observation=observation,
        normalizer=normalizer,
        frames=frames,
        stacks_first=stacks_first,
        note=note.strip(),
    )


def _open_normalizer(given: object) -> Sb3Normalizer:
    """Return the normaliser that the user gave as an object, as a path or as False."""
    if given is False:
        return types.SimpleNamespace(norm_obs=False)  # A normaliser that leaves observations alone.
    normalizer = given
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        content = read_bytes(path, limits.DATA_BYTES)
        try:
            normalizer = pickle.loads(content)
        except Exception as error:  # Unpickling can raise anything.
            raise InputError(
                f"{path} is no file of VecNormalize.save ({error}). Check the path."
            ) from None
    if not hasattr(normalizer, "normalize_obs"):
        raise InputError(f"normalizer is {shown(normalizer)}; give a VecNormalize or its file.")
    return normalizer


def _refuse_lost_normalizer(
    model: Sb3Model, problem: Problem, observation: ObservationName
) -> None:
    """Raise an `InputError` if the model needs a normaliser, given that none was found."""
    # Stable-Baselines3 keeps `_last_original_obs` only under VecNormalize, and saves it.
    if getattr(model, "_last_original_obs", None) is None:
        return
    # VecNormalize may have scaled the rewards alone. We can tell that only from vectors.
    if observation == "dict" or not _last_observations_look_raw(model, problem, observation):
        raise InputError(
            "The model was trained under VecNormalize, whose statistics are not saved with it. "
            'Give LiveModel(model, normalizer="vecnormalize.pkl"), or export_agent the same '
            "normalizer; False says that observations were not normalised."
        )


def _refuse_changed_observations(
    model: Sb3Model, problem: Problem, observation: ObservationName
) -> None:
    """Raise an `InputError` if the model last saw something other than the env's observations."""
    if not _last_observations_look_raw(model, problem, observation):
        raise InputError(
            f"The model's last observations in training were no {observation!r} observations of "
            f"{problem.name!r}: a wrapper changed them, or they are another problem's. For "
            f"stacked frames give LiveModel(model, frames=N). {BATCH_POLICY_HINT}"
        )


def _normalises_stacks(
    normalizer: Sb3Normalizer, model: Sb3Model, problem: Problem, observation: ObservationName
) -> bool:
    """Say whether the normaliser takes the model's whole input, and not a single frame.

    A normaliser that takes neither is refused with an `InputError`.
    """
    shape = normalizer.observation_space.shape
    if not shape:  # A space of dicts has no shape.
        return False
    if shape == model.observation_space.shape:
        return True
    if shape != (vector_width(problem, observation),):
        raise InputError(f"The normaliser is for observations of shape {shape}; give the model's.")
    return False


def _observation_of(model: Sb3Model, problem: Problem, frames: int) -> ObservationName:
    """Name the observation that the model takes, from its label or else from its space alone."""
    origin = training_origin(model)
    resources, classes = problem.usage.shape
    this_problem = f"{problem.name!r} with its {resources} resources and {classes} classes"
    if origin and origin["shape"] and tuple(origin["shape"]) != problem.usage.shape:
        trained_resources, trained_classes = origin["shape"]
        raise InputError(
            f"The model was trained on {trained_resources} resources and {trained_classes} "
            f"classes, and cannot play {this_problem}. Use the problem that it was trained on."
        )
    model_space = model.observation_space
    candidates: Sequence[ObservationName] = [origin["observation"]] if origin else OBSERVATIONS
    for observation in candidates:
        if _spaces_match(observation_space(problem, observation), model_space, frames):
            return observation
    raise InputError(
        f"The model's observation space, {shown(model_space)}, is in its shape or its bounds no "
        f"space of {this_problem}. Use the problem that it was trained on; for stacked frames give "
        f"LiveModel(model, frames=N). {BATCH_POLICY_HINT}"
    )


def _spaces_match(env_space: Any, model_space: object, frames: int) -> bool:
    """Say whether the model's space is the env's `Box` or `Dict`, with so many frames stacked."""
    if isinstance(env_space, spaces.Dict):
        # The bounds of `remaining` are the capacities, which differ from scale to scale.
        return (
            frames == 1
            and isinstance(model_space, spaces.Dict)
            and env_space.keys() == model_space.keys()
            and all(env_space[key] == model_space[key] for key in ("time", "class"))
            and all(env_space[key].shape == model_space[key].shape for key in env_space)
        )
    stacked_shape = (frames * env_space.shape[0],)
    if not isinstance(model_space, spaces.Box) or model_space.shape != stacked_shape:
        return False
    # Versions of Stable-Baselines3 stack the bounds (a, b) either as (a, a, b, b) or (a, b, a, b).
    return any(
        np.allclose(stack(env_space.low, frames), model_space.low)
        and np.allclose(stack(env_space.high, frames), model_space.high)
        for stack in (np.repeat, np.tile)
    )


def _last_observations_look_raw(
    model: Sb3Model, problem: Problem, observation: ObservationName
) -> bool:
    """Say whether the model's last observations, if it kept any, can be the env's own.

    The env's own lie within their bounds. Unless they are portable, they also mark the request's
    class with a single 1 among zeros. Normalising breaks one or the other.
    """
    last_inputs = getattr(model, "_last_obs", None)
    if not isinstance(last_inputs, np.ndarray):
        return True
    space: Any = observation_space(problem, observation)
    newest_frames = last_inputs[:, -space.shape[0] :]
    is_above_low = newest_frames >= space.low - _BOUND_TOLERANCE
    is_below_high = newest_frames <= space.high + _BOUND_TOLERANCE
    if not (is_above_low & is_below_high).all():
        return False
    if observation in PORTABLE:
        return True
    first_mark = problem.num_resources + 1  # The capacities and the time come before the marks.
    marks = newest_frames[:, first_mark : first_mark + problem.num_classes]
    return bool(np.isin(marks, (0, 1)).all() and (marks.sum(axis=1) <= 1).all())
