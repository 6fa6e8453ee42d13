"""Sales that finish, on a case worked by hand and against closed forms."""

import numpy as np
import pytest
from helpers import one_leg, play

import rm_gym
from rm_gym import Holding, NetworkRMEnv, Problem


def test_a_step_pays_what_accrues_and_capacity_is_back_for_a_request_at_that_time():
    problem = one_leg([10], [3], 1, holding=Holding(0.2, 0))
    log = {"time": [0.1, 0.2, 0.3, 0.9], "class": [0] * 4, "duration": [0.2] * 4}
    env = NetworkRMEnv(problem, arrivals=[log])
    steps = play(rm_gym.as_agent("fcfs", env), env)
    assert [action for action, _, _ in steps] == [1, 0, 1, 1]
    assert [reward for _, reward, _ in steps] == pytest.approx([5, 5, 10, 5])


@pytest.mark.parametrize("cv", [1, 0, 2])
@pytest.mark.parametrize("sizes", [[1], [1, 2, 5]])
def test_blocking_is_that_of_erlang_and_of_kaufman_and_roberts(sizes, cv):
    loads, law = 11 / len(sizes) / np.array(sizes), [1.0]
    for used in range(1, 13):
        law.append(
            sum(a * b * law[used - b] for a, b in zip(loads, sizes, strict=True) if b <= used)
            / used
        )
    problem = Problem(sizes, 4000 * loads, [12], [sizes], holding=Holding(1 / 4000, cv))
    result, expected = (
        rm_gym.evaluate(problem, ["fcfs"], 20),
        np.array([sum(law[13 - b :]) for b in sizes]) / sum(law),
    )
    assert result.blocking["fcfs"] == pytest.approx(expected, abs=0.006)
    assert result.utilisation["fcfs"] == pytest.approx(
        loads * sizes @ (1 - expected) / 12, abs=0.006
    )
