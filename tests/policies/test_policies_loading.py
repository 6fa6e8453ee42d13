"""The notes on what a policy could not plan for."""

import pytest
from helpers import one_leg, small_problem

import rm_gym
from rm_gym import evaluate


@pytest.mark.parametrize(
    ("problem", "policy", "note"),
    [
        (small_problem("gamma"), "decomposition", "take the demand as Poisson"),
        (small_problem("own"), "emsr", "variance"),
        (one_leg([2, 1], [1, 1], 1), "irt", "it is thinning"),
        (
            rm_gym.load_problem("reiman-wang").replace(name="mine"),
            "ppo",
            "trained on 'reiman-wang'",
        ),
    ],
)
def test_a_policy_says_what_it_left_out(problem, policy, note):
    assert note in rm_gym.evaluate(problem, [policy], 1).notes[0]


def test_a_note_says_which_agents_a_scaled_forecast_does_not_reach():
    notes = evaluate("reiman-wang", ["ppo", "general", "t2"], 2, forecast_scale=2).notes
    assert [note.partition(":")[0] for note in notes if "forecast_scale" in note] == ["ppo"]
    assert not evaluate("reiman-wang", ["ppo"], 2).notes
