"""Playing a live Stable-Baselines3 model: one that is in memory, and not exported to a folder.

The model is recognised by its attributes, so that rm-gym need not import torch.
"""

from functools import partial
from typing import Any

import numpy as np

from rm_gym.policies.model_inputs import LiveModel, ModelInputs
from rm_gym.policies.torch_modules import call_at_rest
from rm_gym.simulation.policy import Batched, BatchPolicy, StatefulPolicy
from rm_gym.support.arrays import Ints, Singles


def is_model(candidate: object) -> bool:
    """Say whether the object looks like a Stable-Baselines3 model."""
    return hasattr(candidate, "predict") and hasattr(candidate, "observation_space")


def model_policy(live: LiveModel, inputs: ModelInputs) -> Batched:
    """Return a policy that feeds the model as `inputs` says, and takes its greedy actions."""
    # The network alone goes to workers: the model also holds its env and its log files.
    network = getattr(live.model, "policy", live.model)
    if inputs.frames > 1 or _is_recurrent(network):
        return StatefulPolicy(partial(_NetworkPlayer, network, inputs), inputs.observation)
    return BatchPolicy(_NetworkPlayer(network, inputs, episodes=0), inputs.observation)


def _is_recurrent(network: object) -> bool:
    return hasattr(network, "lstm_actor")


class _NetworkPlayer:
    """Feeds a network as its training env did, and keeps the memory of so many episodes.

    An episode's memory is its latest observations, if frames are stacked, and the state of the
    LSTM, if the network has one. Both start as zeros, as in training.
    """

    def __init__(self, network: Any, inputs: ModelInputs, episodes: int) -> None:
        self._network = network
        self._inputs = inputs
        if inputs.frames > 1:
            # A row holds an episode's frames end to end, from the oldest to the newest.
            self._stacks = np.zeros((episodes, *network.observation_space.shape), np.float32)
        self._lstm_states = None  # [hidden or cell state, layer, episode, unit]
        if _is_recurrent(network):
            layers, _, units = network.lstm_hidden_state_shape
            self._lstm_states = np.zeros((2, layers, episodes, units), np.float32)

    def __call__(self, observations: Any, episodes: Ints | None = None) -> Any:
        """Return an action for each observation. `episodes` says which episode each is from."""
        inputs = self._inputs
        if inputs.frames > 1 and inputs.stacks_first:
            observations = self._stack(observations, episodes)
        if inputs.normalizer is not None:
            observations = inputs.normalizer.normalize_obs(observations)
        if inputs.frames > 1 and not inputs.stacks_first:
            observations = self._stack(observations, episodes)
        predict = partial(call_at_rest, self._network, self._network.predict, observations)
        if self._lstm_states is None or episodes is None:
            return predict(deterministic=True)[0]
        states = tuple(self._lstm_states[:, :, episodes])
        # A new episode's state is zero already, so the network need not reset any.
        episode_starts = np.zeros(len(episodes), np.bool_)
        actions, next_states = predict(states, episode_starts, deterministic=True)
        self._lstm_states[:, :, episodes] = next_states
        return actions

    def _stack(self, observations: Singles, episodes: Ints | None) -> Singles:
        """Drop each episode's oldest frame, add its observation, and return the new stacks."""
        frame_width = observations.shape[1]
        kept_frames = self._stacks[episodes][:, frame_width:]
        stacks = np.hstack([kept_frames, observations])
        self._stacks[episodes] = stacks
        return stacks
