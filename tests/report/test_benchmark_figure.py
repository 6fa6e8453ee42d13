import re

import numpy as np
import pytest

import rm_gym
from rm_gym.studies.scores import Task


@pytest.mark.parametrize("high", [1.02, 3, 8, 25, 200, 1e5])
def test_the_figure_of_scores_labels_two_ticks_on_any_range(high, tmp_path):
    regrets = {"t2": np.ones(4), "mine": np.full(4, high)}
    result = rm_gym.Benchmark([Task("own", "one", regrets, None, {})], ["mine"], [])
    rm_gym.plot_benchmark(result, tmp_path / "scores.svg")
    assert len(re.findall(r">[\d.,]+</text>", (tmp_path / "scores.svg").read_text())) >= 2
