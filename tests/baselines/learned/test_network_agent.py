from dataclasses import replace

import numpy as np
import pytest

import rm_gym
from rm_gym.baselines.learned.network_agent import shipped_agent, weights_digest


def test_an_agent_that_cannot_be_described_leaves_the_saved_one_whole(tmp_path):
    agent = shipped_agent("ppo")
    agent.save(tmp_path)
    layers = [(2 * weights, biases) for weights, biases in agent.layers]
    with pytest.raises(ValueError, match="JSON"):
        replace(agent, layers=layers, training={"regret": np.nan}).save(tmp_path)
    assert weights_digest(rm_gym.TrainedAgent.load(tmp_path)) == weights_digest(agent)


@pytest.mark.parametrize("clip", [np.nan, -1.0])
def test_a_normaliser_with_a_senseless_clip_is_refused(clip, tmp_path):
    agent = shipped_agent("ppo")
    width = agent.layers[0][0].shape[1]
    replace(agent, normalizer=(np.zeros(width), np.ones(width), clip)).save(tmp_path)
    with pytest.raises(rm_gym.InputError, match="damaged"):
        rm_gym.TrainedAgent.load(tmp_path)
