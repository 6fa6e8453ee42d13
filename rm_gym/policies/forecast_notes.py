"""Notes on trained networks whose result under a forecast means less than it seems to.

A rule knows only its forecast. A network also knows what it learnt from the true demand in
training, and its observation may show little of the forecast.
"""

from collections.abc import Mapping
from typing import Any

from rm_gym.kinds import kind_of
from rm_gym.model.problem import Problem
from rm_gym.model.unknown_rates import has_unknown_rates
from rm_gym.policies.playable import Playable
from rm_gym.simulation.policy import PORTABLE, Batched
from rm_gym.support.errors import shown


def forecast_note(
    policy: Playable, training: Mapping[str, Any], problem: Problem, forecast: Problem
) -> str:
    """Return the note that a policy needs, or "". `training` is an agent's record, or is empty."""
    if forecast == problem:
        return _missing_forecast_note(training)
    is_portable = not isinstance(policy, Batched) or policy.observation in PORTABLE
    if has_unknown_rates(forecast):
        return _known_rates_note(training, problem, is_portable)
    if isinstance(policy, Batched) and not is_portable:
        return _unseen_forecast_note(policy.observation, problem)
    return ""


def _missing_forecast_note(training: Mapping[str, Any]) -> str:
    """Warn that an agent is told the truth, if it learnt to read observations of a forecast."""
    if not training.get("forecast"):
        return ""
    return f"It was trained with the forecast {shown(training['forecast'])}, and plays without it."


def _known_rates_note(training: Mapping[str, Any], problem: Problem, is_portable: bool) -> str:
    """Warn that the rates which the forecast hides may be in a network's weights."""
    sentences = []
    # An agent records only its problem's name. A list of problems has their names, with commas.
    trained_on = f", {training.get('problem', '')}, "
    if f", {problem.name}, " in trained_on:
        sentences.append(
            "It was trained on a problem of this name. If that had the same rates, it has learnt "
            "the rates that others are not told."
        )
    elif not is_portable:
        sentences.append("If it was trained on this problem, it has learnt the rates there.")
    if not is_portable:
        sentences.append(
            "Its observation does not show which classes have come so far, so it cannot learn "
            "their rates as it plays."
        )
    return " ".join(sentences)


def _unseen_forecast_note(observation: str, problem: Problem) -> str:
    """Warn that a wrong forecast hardly reaches a network, which then only seems to be robust."""
    shown_parts = kind_of(problem).forecast_shown_in(observation)
    shows = f"only {' and '.join(shown_parts)}" if shown_parts else "nothing"
    return (
        f"Of the forecast, its {observation!r} observation shows {shows}. The amount of "
        "demand to come, which forecast_scale changes, does not reach it, so this result does "
        "not show that it is robust. Portable observations do show that amount."
    )
