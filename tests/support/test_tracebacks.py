"""An error in a user's policy names the user's line."""

import traceback

import numpy as np
import pytest

import rm_gym
from rm_gym import PolicyError, evaluate


def test_an_error_inside_a_library_names_the_users_line():
    def singular(observations):
        return np.linalg.inv(np.zeros((2, 2)))

    line = singular.__code__.co_firstlineno + 1
    with pytest.raises(PolicyError, match=rf"test_tracebacks.py, line {line}\)"):
        rm_gym.evaluate("two-class", [singular], 2)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_shows_the_users_line_and_none_of_ours(workers):
    class Beyond:
        def accept(self, time, customer_class, remaining):
            return remaining[9] > 0

    line = Beyond.accept.__code__.co_firstlineno + 1
    with pytest.raises(PolicyError, match=f"test_tracebacks.py, line {line}") as caught:
        evaluate("two-class", [Beyond()], 32, workers=workers)
    shown = "".join(traceback.format_exception(caught.value))
    assert "return remaining[9] > 0" in shown
    assert shown.count('  File "') <= 3  # The policy, this test, and the decorator.
