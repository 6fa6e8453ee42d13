import fractions

import numpy as np
import pytest
from helpers import booking_problem, holding_problem, small_problem

import rm_gym
from rm_gym import PolicyError, evaluate


def total(values):
    return values.sum()


def everything(now, *, weights=(1.0, 2.0)):
    plan = now.solve()
    now.memory[0] += now.price / now.data["prices"][now.customer_class]
    parts = (now.remaining, now.booked, now.capacity, now.demand, now.use, plan.bid_prices)
    mix = (
        total(parts[0])
        + total(parts[1])
        + total(parts[2])
        + total(parts[3])
        + total(parts[4])
        + total(parts[5])
    )
    mix += plan.value + plan.cost + plan.share + min(now.duration, 1.0) + now.memory[0] * weights[1]
    own_plan = now.solve(demand=now.seen)
    mix += own_plan.value + own_plan.cost + own_plan.share + total(own_plan.bid_prices) + plan.value
    return (mix + now.time) % 1 < 0.3 or now.coin < 0.3


def slowly(now):
    fractions.Fraction(1)
    return everything(now)


@pytest.mark.parametrize("problem", [booking_problem(), holding_problem(known=True, price_cv=0.3)])
def test_what_cannot_be_compiled_runs_in_python_with_the_same_results(problem):
    make = rm_gym.rule(memory=1, prepare=lambda problem: {"prices": problem.prices})
    result = evaluate(
        problem, [make(everything), make(slowly)], 32, workers=1 + bool(problem.holding)
    )
    np.testing.assert_array_equal(*result.revenue.values())
    (note,) = result.notes
    assert f"line {slowly.__code__.co_firstlineno + 1}" in note
    assert note.startswith("slowly") and "Fraction" in note


def beyond(now):
    return now.remaining[7] > 0


def writing(now):
    now.remaining[0] = 9.0
    return True


def flattening(now):
    return now.remaining.flat[99] > 0


def counting(now):
    return now.customer_class


def vague(now):
    return now.price


def dividing(now):
    return now.price / now.memory[0] > 1


def unset(now):
    if now.time < 0.5:
        answer = True
    return answer


@pytest.mark.parametrize(
    ("function", "line"),
    [
        (beyond, 1),
        (writing, 1),
        (flattening, 1),
        (counting, 1),
        (vague, 1),
        (dividing, 1),
        (unset, 3),
    ],
)
def test_a_mistake_is_an_error_that_names_the_line(function, line):
    with pytest.raises(
        PolicyError, match=f"test_compiled_rules.py, line {function.__code__.co_firstlineno + line}"
    ):
        evaluate(small_problem(), [rm_gym.rule(memory=1)(function)], 3)


def test_an_edit_to_the_rule_or_to_what_it_reads_is_never_stale():
    cell = "def dear(price): return price > LIMIT\ndef mine(now): return dear(now.price)"
    namespace, revenue = {"LIMIT": 100}, []
    for edit in (cell, "LIMIT = 50", cell.replace(">", "<")):
        exec(edit, namespace)
        result = evaluate(
            "two-class", [rm_gym.rule(namespace["mine"])], arrivals=[([0.1, 0.2], [0, 1])]
        )
        revenue += result.revenue["mine"].tolist()
        assert "mine" in result.resolves  # It was compiled.
    assert revenue == [130, 220, 0]
