"""Episodes worked by hand. `begin` and `decide` are helpers, so here they run in Python."""

from typing import NamedTuple

import numpy as np
import pytest
from helpers import one_leg

import rm_gym
from rm_gym.kinds import kind_of
from rm_gym.problems.loading import episode_source
from rm_gym.simulation.books import has_request
from rm_gym.simulation.simulator import begin, decide


def simulator_of(problem, *episodes):
    source = episode_source(problem, 1, list(episodes))
    return kind_of(problem).new_simulator(
        source.consecutive(0, range(len(episodes))), len(episodes)
    )


def test_a_request_that_does_not_fit_is_not_sold_and_lanes_do_not_meet():
    problem = one_leg([10, 3], [1, 1], 1)
    simulator = simulator_of(problem, ([0.1, 0.2, 0.3], [1, 1, 0]), ([0.5], [0]))
    books = simulator.books
    begin(simulator, 0, 0, 3)
    begin(simulator, 1, 3, 1)
    assert [decide(simulator, 0, accepted) for accepted in (False, True, True)] == [0, 3, 0]
    assert (has_request(books, 0), has_request(books, 1)) == (False, True)
    assert (books.time.tolist(), books.remaining.tolist()) == ([1.0, 0.5], [[0], [1]])
    assert simulator.totals[0]["revenue"] == 3


def test_capacity_that_comes_back_is_sold_again_and_pays_as_time_passes():
    problem = one_leg([10], [3], 1, holding=rm_gym.Holding(0.2, cv=0))
    simulator = simulator_of(
        problem, {"time": [0.1, 0.2, 0.9], "class": [0] * 3, "duration": [0.2] * 3}
    )
    begin(simulator, 0, 0, 3)
    # The second request finds the first still there, and the third has half its stay before time 1.
    assert [decide(simulator, 0, True) for _ in range(3)] == pytest.approx([5, 5, 5])
    assert simulator.books.sales.item() == 2


def test_the_simulator_calls_its_parts_in_the_order_that_their_protocols_promise():
    calls = []

    class Spy(NamedTuple):
        def __getattr__(self, name):
            return lambda *arguments: calls.append(name) or 0.0

    simulator = simulator_of(one_leg([10], [1], 1), (np.array([0.5]), [0]))
    simulator = simulator._replace(pricing=Spy(), leaving=Spy())
    begin(simulator, 0, 0, 1)
    decide(simulator, 0, True)
    assert calls == ["open_sales", "pass_time", "quote", "record", "take", "pass_time", "settle"]
