"""A problem fitted to visits, through the files that `rm-gym fit` writes."""

import numpy as np
from helpers import EXAMPLES

import rm_gym


def test_a_fit_replays_from_its_files(tmp_path, cli):
    files = "--out", tmp_path / "park.toml", "--log", tmp_path / "log.csv"
    assert cli("fit", EXAMPLES / "visits.csv", "--capacity", 8, *files).code == 0
    replayed = rm_gym.evaluate(files[1], ["fcfs"], arrivals=files[3])
    problem, episodes = rm_gym.fit(EXAMPLES / "visits.csv", 8)
    direct = rm_gym.evaluate(problem, ["fcfs"], arrivals=episodes)
    np.testing.assert_allclose(replayed.revenue["fcfs"], direct.revenue["fcfs"])
