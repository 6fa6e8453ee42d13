"""The weights that a Stable-Baselines3 model starts from; `starting.py` says which those are."""

from typing import Any

import torch
from stable_baselines3 import DQN
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import nn

from rm_gym.agents.sb3.export import acting_network
from rm_gym.agents.starting import ADVICE_INDEX, ADVICE_WEIGHT, layers_to_match
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.support.errors import InputError

_CRITIC_LAYERS = (64, 64)


def new_policy_kwargs(hidden_sizes: list[int], activation: str, algorithm: str) -> dict[str, Any]:
    """Return the `policy_kwargs` of a model whose acting network has these hidden layers."""
    activation_class = nn.ReLU if activation == "relu" else nn.Tanh
    if algorithm == "dqn":
        return {"net_arch": hidden_sizes, "activation_fn": activation_class}
    actor_and_critic = {"pi": hidden_sizes, "vf": list(_CRITIC_LAYERS)}
    return {"net_arch": actor_and_critic, "activation_fn": activation_class}


def policy_kwargs_to_match(
    agent: TrainedAgent, algorithm: str, given: dict[str, Any]
) -> dict[str, Any]:
    """Return the `policy_kwargs` of a model that can take the agent's weights.

    The user's own, `given`, are kept, and refused if they contradict the agent.
    """
    needed = new_policy_kwargs(layers_to_match(agent, given), agent.activation, algorithm)
    if "activation_fn" in given and given["activation_fn"] is not needed["activation_fn"]:
        raise InputError(
            f"activation_fn is {given['activation_fn']}, but start_from has {agent.activation}. "
            "Leave one of them out."
        )
    return needed | given


def take_weights(model: BaseAlgorithm, agent: TrainedAgent) -> None:
    """Copy the agent's weights into the model's acting network."""
    layers = acting_network(model.policy).layers
    model_shapes = [tuple(layer.weight.shape) for layer in layers]
    agent_shapes = [weights.shape for weights, _ in agent.layers]
    if model_shapes != agent_shapes:
        raise InputError("policy_kwargs differ from the layers of start_from; leave them out.")
    with torch.no_grad():
        for layer, (weights, biases) in zip(layers, agent.layers, strict=True):
            layer.weight.copy_(torch.tensor(weights))
            layer.bias.copy_(torch.tensor(biases))
    if isinstance(model, DQN):
        model.q_net_target.load_state_dict(model.q_net.state_dict())


def follow_advice(model: BaseAlgorithm) -> None:
    """Set a few weights of a new model, so that it starts by following the advice a.

    A ReLU passes only positive numbers, so unit 0 of the first layer takes 2a and unit 1 takes −2a.
    Later layers pass both on, and the last makes the log odds of accepting `ADVICE_WEIGHT` · a.
    The other units keep their random weights, which start small in the last layer.

    DQN, whose outputs are values and not odds, is left as it is. So is a network without room.
    """
    *hidden_layers, last_layer = acting_network(model.policy).layers
    has_room = len(hidden_layers) > 0 and all(len(layer.bias) >= 2 for layer in hidden_layers)
    if isinstance(model, DQN) or not has_room:
        return
    first_layer, *later_layers = hidden_layers
    with torch.no_grad():
        for layer in hidden_layers:
            layer.weight[:2] = 0.0
            layer.bias[:2] = 0.0
        first_layer.weight[0, ADVICE_INDEX] = 2.0
        first_layer.weight[1, ADVICE_INDEX] = -2.0
        for layer in later_layers:
            layer.weight[0, 0] = 1.0
            layer.weight[1, 1] = 1.0
        # Unit 0 less unit 1 is 2a, and it counts twice: against rejecting and for accepting.
        signs = torch.tensor([[-1.0, 1.0], [1.0, -1.0]])  # [action, unit]
        last_layer.weight[:, :2] = ADVICE_WEIGHT / 4 * signs
