"""`rm_gym.rule` and its options."""

import numpy as np
import pytest
from helpers import EXAMPLES, InPython, play

import rm_gym
from rm_gym import InputError, evaluate
from rm_gym.simulation.play import _play


@rm_gym.rule
def patient(now, share=0.5):
    return now.solve().share >= share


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


def test_a_rule_plays_in_a_backtest():
    options = {"by": "segment", "start": "2025-11-03"}
    result = rm_gym.backtest(EXAMPLES / "bookings.csv", 12, [patient, "bayes"], **options)
    np.testing.assert_array_equal(*result.revenue.values())
