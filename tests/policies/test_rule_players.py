"""Rules in Python: one that asks another, a pickled one, and the argument `now`."""

import pickle

import pytest
from helpers import revenue_in_python

import rm_gym
from rm_gym import evaluate


@rm_gym.rule(memory=1, prepare=lambda problem: 2)
def first_few(now):
    now.memory[0] += 1
    return now.memory[0] <= now.data


@rm_gym.rule(memory=1, prepare=lambda problem: 100)
def dear_among_first_few(now):
    now.memory[0] = 50
    return first_few(now) and now.price > now.data


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_rule_that_another_asks_has_its_own_memory_and_data(workers):
    arrivals = [([0.1, 0.2, 0.3], [1, 0, 0])] * 3
    result = evaluate("two-class", [dear_among_first_few], arrivals=arrivals, workers=workers)
    assert result.revenue["dear_among_first_few"].tolist() == [130] * 3


@rm_gym.rule
def countdown(now, steps=2):
    return steps == 0 or countdown(now, steps - 1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_pickled_rule_plays_and_knows_its_file():
    for rule in (dear_among_first_few, countdown.options(steps=1)):
        copy = pickle.loads(pickle.dumps(rule))
        assert copy.function.__code__.co_filename == __file__
        assert revenue_in_python(copy, "two-class", 2) == revenue_in_python(rule, "two-class", 2)


def test_a_policy_that_calls_the_time_now_still_gets_the_time():
    class Early:
        def accept(self, now, customer_class, remaining):
            return now < 0.15

    assert evaluate("two-class", [Early()], arrivals=[([0.1, 0.2], [0, 1])]).revenue["Early"] == 130
