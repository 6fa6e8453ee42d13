"""From a Stable-Baselines3 model to plain weights."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.policies.leaks import episodes_met
from rm_gym.policies.model_inputs import LiveModel, model_inputs, training_origin
from rm_gym.problems.loading import ProblemLike, load_problem
from rm_gym.problems.pools import ProblemsLike, pool_of
from rm_gym.simulation.policy import PORTABLE
from rm_gym.support.errors import InputError, plain

_ACTIVATIONS = {nn.Tanh: "tanh", nn.ReLU: "relu"}


def export_agent(
    model: Any,
    problem: ProblemsLike,
    training: Mapping[str, Any] | None = None,
    *,
    normalizer: Any = None,
) -> TrainedAgent:
    """The greedy policy of a PPO, MaskablePPO, A2C or DQN model with an `MlpPolicy`.

    The model may be a `LiveModel`. `normalizer` is as there, and becomes part of the agent.
    """
    live = model if isinstance(model, LiveModel) else LiveModel(model)
    if normalizer is not None:
        live = replace(live, normalizer=normalizer)
    pool = pool_of(problem, 1, None, "train")
    problem = pool.member(0).problem if pool else load_problem(cast(ProblemLike, problem))
    policy = live.model.policy
    extractor, modules = acting_modules(policy)
    if type(extractor) is not FlattenExtractor:
        raise _unsupported(type(extractor).__name__)
    inputs = model_inputs(live, problem)
    if inputs.frames > 1:
        raise _unsupported("stacked frames")
    scaling = None
    if (scaler := inputs.normalizer) is not None:
        spread = np.sqrt(scaler.obs_rms.var + scaler.epsilon)
        scaling = scaler.obs_rms.mean.copy(), spread, float(scaler.clip_obs)
    activations = {type(module) for module in modules[1::2]} or {nn.Tanh}
    if len(activations) > 1 or not activations <= _ACTIVATIONS.keys():
        raise _unsupported(", ".join(sorted(kind.__name__ for kind in activations)))
    return TrainedAgent(
        layers=[(_plain(layer.weight), _plain(layer.bias)) for layer in modules[::2]],
        activation=_ACTIVATIONS[activations.pop()],
        observation=inputs.kind,
        # A portable agent is tied to no shape.
        num_resources=problem.num_resources * (inputs.kind not in PORTABLE),
        num_classes=problem.num_classes * (inputs.kind not in PORTABLE),
        training=_provenance(live.model, inputs.note) | plain(dict(training or {})),
        normalizer=scaling,
    )


def _provenance(model: Any, caveat: str) -> dict[str, Any]:
    """What `evaluate` would say of the live model, so that it can say so of the agent."""
    origin = training_origin(model) or {}
    known = {"problem": origin.get("problem"), "met": episodes_met(model), "caveat": caveat}
    return {key: value for key, value in known.items() if value}


def acting_modules(policy: Any) -> tuple[Any, list[Any]]:
    """The features extractor, and the layers and activations from there to the actions."""
    if hasattr(policy, "q_net"):
        return policy.q_net.features_extractor, list(policy.q_net.q_net)
    if hasattr(policy, "mlp_extractor") and not hasattr(policy, "lstm_actor"):
        return policy.pi_features_extractor, [*policy.mlp_extractor.policy_net, policy.action_net]
    raise _unsupported(type(policy).__name__)


def _plain(parameter: Any) -> Any:
    return np.array(parameter.detach().cpu().numpy(), np.float32)


def _unsupported(part: str) -> InputError:
    return InputError(
        f"Plain weights cannot express {part}. Use an MlpPolicy with Tanh or ReLU on "
        'observations that are not "dict", or give the live model to evaluate().'
    )
