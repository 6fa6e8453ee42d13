"""A rule that decides otherwise when compiled is found, and runs in Python."""

import numpy as np
import pytest
from helpers import EXAMPLES, revenue_in_python

import rm_gym
from rm_gym import PolicyError, evaluate
from rm_gym.policies import rule_check

# NumPy warns where it gives infinity or NaN, and these tests ask for both.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@rm_gym.rule
def array_power(now):
    return now.time < 0.9 or (2 ** -np.arange(3))[0] > 0


@pytest.mark.parametrize("scale", [1, 500])
def test_the_sample_finds_a_difference_that_no_guard_covers(scale):
    with pytest.raises(PolicyError, match="negative integer powers"):
        evaluate("two-class", [array_power], 2, scale=scale)


@rm_gym.rule
def two_faced(now):
    return now.time < 0.5 or (now.remaining[0] > 0) is True  # NumPy's True is another object.


def test_a_rule_that_decides_otherwise_runs_in_python_and_the_note_names_the_place(monkeypatch):
    result = evaluate("two-class", [two_faced], 5, scale=0.3)
    problem = rm_gym.load_problem("two-class").scaled(0.3)
    assert result.revenue["two_faced"].tolist() == revenue_in_python(two_faced, problem, 5)
    (note,) = result.notes
    assert f"line {two_faced.function.__code__.co_firstlineno + 2}" in note
    assert "It runs in Python, since on request" in note
    monkeypatch.setattr(rule_check, "_SpotCheck", None)  # A repeated call skips the check.
    assert evaluate("two-class", [two_faced], 5, scale=0.3).notes == [note]


def test_a_backtest_and_a_benchmark_check_a_rule_too():
    result = rm_gym.backtest(EXAMPLES / "bookings.csv", 12, [two_faced], start="2025-11-03")
    assert sum("It runs in Python, since on request" in note for note in result.notes) == 1
    suite = {"own": [rm_gym.load_problem("two-class").scaled(0.3)]}
    scores = rm_gym.benchmark([two_faced], suite, rivals=[], floors=False, episodes=5)
    assert "runs in Python" in scores.tasks[0].notes["two_faced"]
