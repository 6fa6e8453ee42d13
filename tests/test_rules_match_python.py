"""A compiled rule gives what its function gives in Python, or it is not compiled."""

import importlib
import math
import pickle
import random
import sys
import traceback
from random import uniform

import numba
import numpy as np
import pytest
from helpers import EXAMPLES, play, small_problem

import rm_gym
from rm_gym import PolicyError, evaluate
from rm_gym.compiling import kernel
from rm_gym.compiling.guarded_compiler import GuardTrippedError
from rm_gym.compiling.users_code import CheckedFunction, NotCompilableError
from rm_gym.policies import rule_check

# NumPy warns where it gives infinity or NaN, and these tests ask for both.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

OPERATORS = ["+", "-", "*", "/", "//", "%", "**"]
FUNCTIONS = [
    "-{}", "abs({})", "int({})", "round({})", "round({}, 1)", "math.sqrt({})", "math.log({})",
    "math.exp({})", "math.floor({})", "math.acos({})", "np.sqrt({})", "np.log({})",
    "min({}, {})", "max({}, {})", "({} > {})", "({} if {} < 1 else {})",
]  # fmt: skip


def expression(rng, leaves, depth):
    if depth == 0:
        return rng.choice([*leaves, *leaves, "2", "(-3)", "0.5", "10**9"])
    form = f"({{}} {rng.choice(OPERATORS)} {{}})" if rng.random() < 0.6 else rng.choice(FUNCTIONS)
    if "**" in form:  # Python would take for ever over a tower of whole powers.
        form = "({} ** min({}, 70))"
    parts = [expression(rng, leaves, rng.randrange(depth)) for _ in range(form.count("{}"))]
    return f"({form.format(*parts)})"


def defined(source):
    namespace = {"math": math, "np": np, "__name__": "generated"}
    exec(source, namespace)
    return namespace["function"]


def compiled(function, *example):
    checked = CheckedFunction(function)
    inner = checked.dispatcher

    def caller(x, n, values):
        return inner(x, n, values)

    caller.__module__ = "generated"
    checked.compile_caller(caller := kernel(caller), example)
    return caller


def assert_same_or_stopped(body, inputs):
    """Return how many inputs the compiled form answered."""
    function = defined(f"def function(x, n, values): return {body}")
    try:
        fast = compiled(function, *inputs[0])
    except NotCompilableError:
        return 0
    answered = 0
    for arguments in inputs:
        try:
            answer = fast(*arguments)
        except (GuardTrippedError, ZeroDivisionError):  # Numba raises the second for 0 ** -1.
            continue
        answered += 1
        expected = pytest.approx(float(function(*arguments)), rel=1e-9, nan_ok=True)
        assert float(answer) == expected, (body, arguments)
    return answered


INPUTS = [
    (x, n, np.array([first, 2.0]))
    for x in (0.0, -1.5, 0.25, 2.5, 800.0)
    for n in (0, 1, -2, 7, 64)
    for first in (0.0, -1.0, 3.0)
]


def test_random_expressions_give_pythons_value_or_stop():
    rng = random.Random(0)
    bodies = [expression(rng, ["x", "n", "values[0]"], depth=3) for _ in range(40)]
    answered = sum(assert_same_or_stopped(body, INPUTS) for body in bodies)
    assert answered > len(bodies) * len(INPUTS) / 2  # Stopping every time would not do.


@pytest.mark.parametrize(
    "body",
    [
        "n << n",
        "10**9 >> n",
        "pow(n, n)",
        "divmod(x, n)[0]",
        "math.pow(x, 200.5)",
        "round(2.675 * n, 2)",
        "int((values[0] > 0) + (values[1] > 0))",
        "int(~(values[0] > 0))",
        "np.int8(n) * np.int8(3)",
        "np.float32(0.1) == 0.1 * n",
        "values[np.arange(max(n, 0) % 3 + 1) > 0].sum()",
        "max(np.sqrt(values[0]), x)",
    ],
)
def test_known_differences_give_pythons_value_or_stop(body):
    assert assert_same_or_stopped(body, INPUTS) > 0


def revenue_in_python(policy, problem, episodes):
    env = rm_gym.NetworkRMEnv(problem)
    agent = rm_gym.as_agent(policy, env)
    return [play(agent, env, None if at else 0)[-1][2]["revenue"] for at in range(episodes)]


def outcome(work, *arguments):
    try:
        return list(work(*arguments))
    except PolicyError as error:
        return type(error.__cause__)


def revenue_in_evaluate(policy, problem, episodes):
    return evaluate(problem, {"mine": policy}, episodes).revenue["mine"]


@pytest.fixture
def unchecked(monkeypatch):
    """With no sample, only the guards stand between a rule and a wrong number."""
    monkeypatch.setattr("rm_gym.policies.loading.difference_from_python", lambda *_: "")


@pytest.mark.usefixtures("unchecked")
def test_random_rules_play_as_they_do_in_python():
    rng, problem, outcomes = random.Random(1), small_problem(), []
    leaves = ["now.time", "now.price", "now.customer_class", "now.remaining[0]", "now.coin"]
    for _ in range(12):
        sides = [expression(rng, leaves, depth=2) for _ in range(2)]
        rule = rm_gym.rule(defined(f"def function(now): return {sides[0]} <= {sides[1]}"))
        outcomes.append(outcome(revenue_in_python, rule, problem, 4))
        assert outcome(revenue_in_evaluate, rule, problem, 4) == outcomes[-1], sides
    assert sum(isinstance(one, list) for one in outcomes) >= 4


@rm_gym.rule
def late_power(now):
    now.solve()
    return now.time < 0.9995 or now.coin < 2 ** -(now.customer_class + 1)


@pytest.mark.usefixtures("unchecked")
def test_a_guard_that_trips_in_few_episodes_hands_those_to_python():
    result = evaluate("two-class", [late_power, "bayes"], 64, workers=2)
    assert result.revenue["late_power"].tolist() == revenue_in_python(late_power, "two-class", 64)
    np.testing.assert_array_equal(*result.resolves.values())
    (note,) = result.notes
    line = late_power.function.__code__.co_firstlineno + 3
    assert f"line {line}: a whole number had a negative power" in note and "time 0.999" in note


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


@rm_gym.rule(memory=1, prepare=lambda problem: 2)
def first_few(now):
    now.memory[0] += 1
    return now.memory[0] <= now.data


@rm_gym.rule(memory=1, prepare=lambda problem: 100)
def dear_among_first_few(now):
    now.memory[0] = 50
    return first_few(now) and now.price > now.data


@pytest.mark.parametrize("workers", [1, 2])
def test_a_rule_that_another_asks_has_its_own_memory_and_data(workers):
    arrivals = [([0.1, 0.2, 0.3], [1, 0, 0])] * 3
    result = evaluate("two-class", [dear_among_first_few], arrivals=arrivals, workers=workers)
    assert result.revenue["dear_among_first_few"].tolist() == [130] * 3


@rm_gym.rule
def countdown(now, steps=2):
    return steps == 0 or countdown(now, steps - 1)


def test_a_pickled_rule_plays_and_knows_its_file():
    for rule in (dear_among_first_few, countdown.options(steps=1)):
        copy = pickle.loads(pickle.dumps(rule))
        assert copy.function.__code__.co_filename == __file__
        assert revenue_in_python(copy, "two-class", 2) == revenue_in_python(rule, "two-class", 2)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_shows_the_users_line_and_none_of_ours(workers):
    class Beyond:
        def accept(self, time, customer_class, remaining):
            return remaining[9] > 0

    line = Beyond.accept.__code__.co_firstlineno + 1
    with pytest.raises(PolicyError, match=f"test_rules_match_python.py, line {line}") as caught:
        evaluate("two-class", [Beyond()], 32, workers=workers)
    shown = "".join(traceback.format_exception(caught.value))
    assert "return remaining[9] > 0" in shown
    assert shown.count('  File "') <= 3  # The policy, this test, and the decorator.
