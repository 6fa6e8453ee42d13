import random

import numpy as np
import pytest
from helpers import DEMANDS, small_problem

import rm_gym
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.streams import SPLITS


@pytest.mark.parametrize("demand", DEMANDS)
def test_an_episode_depends_on_its_seed_number_and_split_alone(demand):
    problem = small_problem(demand)
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    fifth = rm_gym.sample_arrivals(problem, 40, seed=3)[5]
    alone = [EpisodeSource(problem, split).consecutive(3, range(5, 6)) for split in SPLITS]
    np.testing.assert_array_equal(alone[0].times, fifth.times)
    np.testing.assert_array_equal(alone[0].classes, fifth.classes)
    assert len({episode.classes.tobytes() for episode in alone}) == len(SPLITS)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
