"""Playing a live Stable-Baselines3 model, which is recognised without importing torch."""

from functools import partial
from typing import Any

from gymnasium import spaces

from rm_gym.env.observations import observation_space
from rm_gym.model.problem import Problem
from rm_gym.simulation.policy import OBSERVATIONS, BatchPolicy
from rm_gym.support.errors import InputError


def is_model(candidate: object) -> bool:
    return hasattr(candidate, "predict") and hasattr(candidate, "observation_space")


def observation_kind(model: Any, problem: Problem) -> str:
    for kind in OBSERVATIONS:
        if _shape(observation_space(problem, kind)) == _shape(model.observation_space):
            return kind
    raise InputError(
        f"The model takes observations of shape {_shape(model.observation_space)}, which is no "
        f"observation of {problem.name!r} with its {problem.num_resources} resources and "
        f"{problem.num_classes} classes. Use the problem that it was trained on."
    )


def normalizer_of(model: Any) -> Any:
    """The `VecNormalize` that scaled the model's observations in training, or None."""
    wrapper = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    return wrapper if wrapper is not None and wrapper.norm_obs else None


def model_policy(model: Any, problem: Problem) -> BatchPolicy:
    network = getattr(model, "policy", model)
    if hasattr(network, "lstm_actor"):
        raise InputError(
            "A recurrent model keeps state between requests. Wrap it in a class with reset() and "
            "accept()."
        )
    # The network alone goes to workers: the model also holds its env and its log files.
    act = partial(_predict, network, normalizer_of(model))
    return BatchPolicy(act, observation_kind(model, problem))


def _predict(network: Any, normalizer: Any, observations: Any) -> Any:
    if normalizer is not None:
        observations = normalizer.normalize_obs(observations)
    return network.predict(observations, deterministic=True)[0]


def _shape(space: spaces.Space[Any]) -> object:
    if isinstance(space, spaces.Dict):
        return {key: _shape(part) for key, part in space.items()}
    return int(space.n) if isinstance(space, spaces.Discrete) else space.shape
