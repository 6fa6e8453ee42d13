import pytest

import rm_gym
from rm_gym import InputWarning


def test_a_capacity_that_never_binds_is_pointed_out(short):
    with pytest.warns(InputWarning, match="never binds"):
        rm_gym.fit(short, 500)
    for rooms in (500, 5):
        notes = rm_gym.backtest(short, rooms, ["fcfs"], horizon=7).notes
        assert any("never binds" in note for note in notes) == (rooms == 500)
