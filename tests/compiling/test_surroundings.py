"""What a compiled rule reads from outside itself: helpers, arrays and random numbers."""

import importlib
import sys
from random import uniform

import numba
import pytest
from helpers import revenue_in_evaluate, revenue_in_python

import rm_gym
from rm_gym import PolicyError, evaluate

# NumPy warns where it gives infinity or NaN, and these tests ask for both.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def flip():
    return uniform(0, 1) < 0.5


@rm_gym.rule
def flipping(now):
    return flip()


@rm_gym.rule
def asking_one_that_flips(now):
    return flipping(now)


@pytest.mark.parametrize("rule", [flipping, asking_one_that_flips])
def test_random_numbers_anywhere_in_a_rule_are_noted(rule):
    assert "its own random numbers" in evaluate("two-class", [rule], 2).notes[0]


@pytest.fixture
def tools(tmp_path, monkeypatch):
    source = (
        "import numba, numpy as np\n"
        "TABLE = np.full(200_000, 100.0)\n"
        "@numba.njit\n"
        "def level(levels, j): return levels[j]\n"
    )
    (tmp_path / "my_tools.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("my_tools")
    del sys.modules["my_tools"]


@pytest.mark.parametrize("route", [revenue_in_evaluate, revenue_in_python])
def test_an_index_in_a_modules_jitted_helper_is_checked(tools, route):
    rule = rm_gym.rule(lambda now: tools.level(now.remaining, now.customer_class) > 0)
    with pytest.raises(PolicyError, match="IndexError"):
        route(rule, "two-class", 2)


@numba.njit
def scrambled(number):
    return (number + 1) * 6364136223846793005 * 6364136223846793005


def test_a_jitted_helper_keeps_numbas_arithmetic_as_it_does_in_python():
    rule = rm_gym.rule(lambda now: scrambled(now.customer_class) > 0)
    result = evaluate("two-class", {"mine": rule}, 3)
    assert not result.notes
    assert result.revenue["mine"].tolist() == revenue_in_python(rule, "two-class", 3)


def test_a_rule_reads_the_present_array_after_a_reload_or_an_edit(tools):
    rule = rm_gym.rule(lambda now: now.price >= tools.TABLE[-1])
    arrivals = [([0.1, 0.2], [0, 1])]

    def revenue():
        return evaluate("two-class", {"mine": rule}, arrivals=arrivals).revenue["mine"][0]

    assert revenue() == 130
    dropped = tools.TABLE
    importlib.reload(tools)
    dropped[:] = 1000.0
    assert revenue() == 130
    tools.TABLE[-1] = 0.0
    assert revenue() == 220
