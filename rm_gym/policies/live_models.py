"""Playing a live Stable-Baselines3 model, which is recognised without importing torch."""

from functools import partial
from typing import Any

import numpy as np

from rm_gym.policies.model_inputs import Inputs, LiveModel
from rm_gym.policies.torch_modules import at_rest
from rm_gym.simulation.policy import Batched, BatchPolicy, StatefulPolicy
from rm_gym.support.arrays import Ints, Singles


def is_model(candidate: object) -> bool:
    return hasattr(candidate, "predict") and hasattr(candidate, "observation_space")


def model_policy(live: LiveModel, inputs: Inputs) -> Batched:
    # The network alone goes to workers: the model also holds its env and its log files.
    network = getattr(live.model, "policy", live.model)
    if inputs.frames > 1 or hasattr(network, "lstm_actor"):
        return StatefulPolicy(partial(_Player, network, inputs), inputs.kind)
    return BatchPolicy(_Player(network, inputs, 0), inputs.kind)


class _Player:
    """Feeds a network as its training env did, and keeps the memory of each episode."""

    def __init__(self, network: Any, inputs: Inputs, episodes: int) -> None:
        self._network, self._inputs = network, inputs
        if inputs.frames > 1:
            self._stacks = np.zeros((episodes, *network.observation_space.shape), np.float32)
        self._states = None
        if hasattr(network, "lstm_actor"):
            layers, _, width = network.lstm_hidden_state_shape
            self._states = np.zeros((2, layers, episodes, width), np.float32)

    def __call__(self, observations: Any, episodes: Ints | None = None) -> Any:
        inputs = self._inputs
        if inputs.frames > 1 and inputs.stacks_first:
            observations = self._stack(observations, episodes)
        if inputs.normalizer is not None:
            observations = inputs.normalizer.normalize_obs(observations)
        if inputs.frames > 1 and not inputs.stacks_first:
            observations = self._stack(observations, episodes)
        predict = partial(at_rest, self._network, self._network.predict, observations)
        if self._states is None or episodes is None:
            return predict(deterministic=True)[0]
        states, starts = tuple(self._states[:, :, episodes]), np.zeros(len(episodes), np.bool_)
        actions, states = predict(states, starts, deterministic=True)
        self._states[:, :, episodes] = states
        return actions

    def _stack(self, observations: Singles, episodes: Ints | None) -> Singles:
        older = self._stacks[episodes][:, observations.shape[1] :]
        self._stacks[episodes] = stacks = np.hstack([older, observations])
        return stacks
