"""`rm_gym.rule` and `Situation`."""

import fractions

import numpy as np
import pytest
from helpers import EXAMPLES, booking_problem, highs_value, holding_problem, play, small_problem

import rm_gym
from rm_gym import InputError, PolicyError, evaluate
from rm_gym.simulation.play import _play


@rm_gym.rule
def patient(now, share=0.5):
    return now.solve().share >= share


class InPython:
    def __init__(self, function):
        self.function = function

    def accept(self, time, customer_class, remaining, now):
        return self.function(now)


@pytest.mark.parametrize("problem", ["hotel", "busy-hotel"])
def test_one_line_earns_what_bayes_does_compiled_in_python_and_as_an_agent(problem):
    result = evaluate(problem, [patient, "bayes"], 30)
    assert not result.notes
    np.testing.assert_array_equal(result.revenue["patient"], result.revenue["bayes"])
    np.testing.assert_array_equal(result.resolves["patient"], result.resolves["bayes"])
    slow = evaluate(problem, [InPython(patient)], 3).revenue["InPython"]
    np.testing.assert_array_equal(slow, result.revenue["bayes"][:3])
    env = rm_gym.NetworkRMEnv(problem)
    assert play(rm_gym.as_agent(patient, env), env, 0)[-1][2]["revenue"] == slow[0]


def test_values_of_an_option_compile_once_and_go_on_the_command_line(cli):
    evaluate("hotel", [patient], 1)
    before = len(_play.dispatcher.overloads)
    result = evaluate(
        "hotel", [patient.options(share=one) for one in (0, 0.4, np.float32(0.75), 1)], 20
    )
    assert len(_play.dispatcher.overloads) == before
    assert len({one.mean() for one in result.revenue.values()}) == 4
    out = cli(
        "evaluate", "hotel", "-p", f"{EXAMPLES}/patient.py:patient,share=0.4", "--episodes", 20
    ).out
    assert f"{result.revenue['patient,share=0.4'].mean():,.1f}" in out
    for wrong, message in (({"shares": 1}, "Did you mean"), ({"share": "half"}, "use a number")):
        with pytest.raises(InputError, match=message):
            patient.options(**wrong)


def test_the_situation_holds_what_highs_and_the_episode_say():
    problem, seen = small_problem(), []

    def look(now):
        plan = now.solve()
        np.testing.assert_allclose(now.demand, problem.expected_after(now.time))
        assert plan.value == pytest.approx(highs_value(problem, now.capacity, now.demand))
        assert plan.cost == pytest.approx(plan.bid_prices @ problem.usage[:, now.customer_class])
        seen.append((now.time, now.customer_class, now.price))
        return True

    evaluate(problem, [InPython(look)], 1)
    (episode,) = rm_gym.sample_arrivals(problem, 1)
    assert seen == list(zip(*episode, episode.prices, strict=True))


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
        PolicyError, match=f"test_own_rules.py, line {function.__code__.co_firstlineno + line}"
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


def test_a_rule_plays_in_a_backtest():
    options = {"by": "segment", "start": "2025-11-03"}
    result = rm_gym.backtest(EXAMPLES / "bookings.csv", 12, [patient, "bayes"], **options)
    np.testing.assert_array_equal(*result.revenue.values())


def test_a_policy_that_calls_the_time_now_still_gets_the_time():
    class Early:
        def accept(self, now, customer_class, remaining):
            return now < 0.15

    assert evaluate("two-class", [Early()], arrivals=[([0.1, 0.2], [0, 1])]).revenue["Early"] == 130
