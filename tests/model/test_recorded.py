"""The checks and notes on episodes that a user gives, and on the terms of real bookings."""

import pytest
from helpers import NEVER, one_leg

import rm_gym
from rm_gym import Cancellations, InputError, InputWarning, Uncertain


def replay(**columns):
    rm_gym.evaluate(
        "busy-hotel", ["fcfs"], arrivals=[{"time": [0.2, 0.5], "class": [0, 0], **columns}]
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: replay(cancelled=[NEVER, 0.4]),
            r"arrivals\[0\] cancelled\[1\] is 0.4.*request at 0.5",
        ),
        (lambda: replay(cancelled=[True, False]), "one time per request"),
        (lambda: replay(price=[1, -3]), r"price\[1\] is -3; use a finite, non-negative"),
        (lambda: replay(price=[1]), "2 times and 1 prices"),
        (
            lambda: Cancellations(no_show=[0.1, 1.2]),
            r"no_show\[1\] is 1.2; use a chance from 0 to 1",
        ),
        (lambda: Cancellations(hazard=[1, 2], breaks=[0.5]), "one row per piece"),
        (
            lambda: one_leg([1], [1], 1, cancellations=Cancellations(fee=[0, 0])),
            "fee covers 2 classes",
        ),
        (lambda: Uncertain(0.1, base=rm_gym.Renewal(1)), r"use Poisson\(\) or TimeVarying"),
        (lambda: rm_gym.evaluate("overbooking", ["t2,safety=nan"]), "safety is nan"),
    ],
)
def test_bad_input_is_named_with_its_place_and_the_fix(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_replay_without_prices_or_cancellations_says_so():
    notes = rm_gym.evaluate("busy-hotel", ["fcfs"], arrivals=[([0.5], [0])]).notes
    assert "without a price" in notes[0]
    assert "never cancel" in notes[1]


@pytest.mark.parametrize(("column", "values"), [("price", [3, 4]), ("cancelled", [0.9, None])])
def test_a_column_that_the_problem_cannot_use_is_named(column, values):
    problem, episode = one_leg([9], [1], 5), {"time": [0.1, 0.2], "class": [0, 0]}

    def notes(**more):
        return " ".join(rm_gym.evaluate(problem, ["fcfs"], arrivals=[episode | more]).notes)

    assert f'"{column}" was left out' in notes(**{column: values})
    assert "left out" not in notes(price=[9, 9], cancelled=[None, None])
    with pytest.warns(InputWarning, match=column):
        rm_gym.NetworkRMEnv(problem, arrivals=[episode | {column: values}])
