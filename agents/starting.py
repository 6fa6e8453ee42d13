"""The weights that a model starts from: another agent's, or those that follow the "advice"."""

import os
from pathlib import Path
from typing import Any

import torch
from torch import nn

from rm_gym.agents.export import acting_modules
from rm_gym.baselines.learned.network_agent import TrainedAgent, agent_policy, shipped_agent
from rm_gym.kinds.shared.features import FEATURES
from rm_gym.model.problem import Problem
from rm_gym.support.errors import InputError, unknown

_ADVICE = FEATURES.index("advice")
_ADVICE_WEIGHT = 12.0  # A price 10% above its cost is then accepted 97% of the time.


def starting_agent(start_from: object, problem: Problem, observation: str | None) -> TrainedAgent:
    if isinstance(start_from, TrainedAgent):
        agent = start_from
    elif start_from == "general":
        agent = shipped_agent("general-v1" if observation == "portable" else "general-v2")
    elif start_from in ("general-v1", "general-v2", "ppo"):
        agent = shipped_agent(str(start_from))
    elif isinstance(start_from, str | os.PathLike) and Path(start_from).is_dir():
        agent = TrainedAgent.load(start_from)
    else:
        raise unknown(
            "agent to start from", str(start_from), ["general", "ppo"], "Or give an agent's folder."
        )
    if agent.normalizer is not None:
        raise InputError(
            "start_from was trained under VecNormalize, and train uses none; choose another."
        )
    agent_policy(agent, problem)  # Refuses an agent that cannot play it.
    return agent


def architecture_of(agent: TrainedAgent, algorithm: str, given: dict[str, Any]) -> dict[str, Any]:
    """The `policy_kwargs` of a model that can take the agent's weights, with those `given`."""
    hidden = [len(biases) for _, biases in agent.layers[:-1]]
    needed = architecture(hidden, agent.activation, algorithm)
    layers = given.get("net_arch", hidden)
    if list(layers.get("pi", []) if isinstance(layers, dict) else layers) != hidden:
        raise InputError(
            f"net_arch is {layers}, but start_from has the layers {hidden}. Leave one of them out."
        )
    if given.get("activation_fn", needed["activation_fn"]) is not needed["activation_fn"]:
        raise InputError(
            f"activation_fn is {given['activation_fn']}, but start_from has {agent.activation}. "
            "Leave one of them out."
        )
    return needed | given


def architecture(hidden: list[int], activation: str, algorithm: str) -> dict[str, Any]:
    layers = hidden if algorithm == "dqn" else {"pi": hidden, "vf": [64, 64]}
    return {"net_arch": layers, "activation_fn": nn.ReLU if activation == "relu" else nn.Tanh}


def take_weights(model: Any, agent: TrainedAgent) -> None:
    layers = acting_modules(model.policy)[1][::2]
    if [layer.weight.shape for layer in layers] != [weights.shape for weights, _ in agent.layers]:
        raise InputError("policy_kwargs differ from the layers of start_from; leave them out.")
    with torch.no_grad():
        for layer, (weights, biases) in zip(layers, agent.layers, strict=True):
            layer.weight.copy_(torch.tensor(weights))
            layer.bias.copy_(torch.tensor(biases))
    if hasattr(model, "q_net_target"):
        model.q_net_target.load_state_dict(model.q_net.state_dict())


def follow_advice(model: Any) -> None:
    """Pass the advice through two units of each layer, so that it starts as a sound policy."""
    *hidden, last = acting_modules(model.policy)[1][::2]
    if hasattr(model, "q_net") or not hidden or min(len(layer.bias) for layer in hidden) < 2:
        return
    with torch.no_grad():
        for layer in hidden:
            layer.weight[:2] = layer.bias[:2] = 0.0
            if layer is hidden[0]:
                layer.weight[0, _ADVICE], layer.weight[1, _ADVICE] = 2.0, -2.0
            else:
                layer.weight[0, 0] = layer.weight[1, 1] = 1.0
        last.weight[:, :2] = _ADVICE_WEIGHT / 4 * torch.tensor([[-1.0, 1.0], [1.0, -1.0]])
