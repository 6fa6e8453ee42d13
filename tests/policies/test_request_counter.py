"""`now.seen`, beside counts that are made from the episode."""

import numpy as np
import pytest
from helpers import InPython, booking_problem, holding_problem, small_problem, started

import rm_gym


@pytest.mark.parametrize(
    ("problem", "forecast"),
    [
        (small_problem(), None),
        (small_problem(), "unknown"),
        (booking_problem(), None),
        (holding_problem(), None),
    ],
)
def test_it_counts_every_request_up_to_this_one_in_each_episode(problem, forecast):
    seen = []

    def look(now):
        seen.append(now.seen)
        return len(seen) % 2

    rm_gym.evaluate(problem, [InPython(look)], 3, forecast=forecast)
    episodes = rm_gym.sample_arrivals(problem, 3)
    expected = [np.eye(5)[episode.classes].cumsum(axis=0) for episode in episodes]
    np.testing.assert_array_equal(seen, np.concatenate(expected))


def test_an_agent_that_has_missed_requests_gets_the_true_counts_or_an_error():
    policy = InPython(lambda now: now.seen.sum() == 4)
    env, infos = started(small_problem(), 3, action=0, forecast="unknown")
    assert rm_gym.as_agent(policy, env).act(None, infos[-1]) == 1
    env, infos = started(small_problem(), 3, action=0)
    with pytest.raises(rm_gym.InputError, match="not asked about every request"):
        rm_gym.as_agent(policy, env).act(None, infos[-1])
