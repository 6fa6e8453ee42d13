"""A compiled rule gives what its function gives in Python, or it stops."""

import math
import random

import numpy as np
import pytest
from helpers import revenue_in_evaluate, revenue_in_python, small_problem

import rm_gym
from rm_gym import PolicyError, evaluate
from rm_gym.compiling import kernel
from rm_gym.compiling.guarded_compiler import GuardTrippedError
from rm_gym.compiling.users_code import CheckedFunction, NotCompilableError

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


def outcome(work, *arguments):
    try:
        return list(work(*arguments))
    except PolicyError as error:
        return type(error.__cause__)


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
