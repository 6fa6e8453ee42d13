"""The weights that a run starts from.

A run that fine-tunes takes the weights of another agent. Any other run on portable
observations starts by following their feature "advice", which is positive if the request's price
exceeds the estimated cost of its capacity. Accepting just those requests is already a sound policy.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rm_gym.baselines.learned.network_agent import TrainedAgent, agent_policy, shipped_agent
from rm_gym.kinds.shared.features import FEATURES
from rm_gym.model.problem import Problem
from rm_gym.support.errors import InputError, unknown_name_error

ADVICE_INDEX = FEATURES.index("advice")
ADVICE_WEIGHT = 12.0  # A price 10% above its cost is then accepted 97% of the time.
UNSAVED_AGENT = "an agent"  # The settings hold this for a `start_from` that is an object.


def starting_agent(start_from: object, problem: Problem, observation: str | None) -> TrainedAgent:
    """Return the agent that `start_from` names, once it is known to suit a run on the problem.

    `observation` is the run's, if it has been chosen, and selects the version of "general".
    """
    agent = _load_agent(start_from, observation)
    if agent.normalizer is not None:
        raise InputError(
            "start_from was trained under VecNormalize, and train uses none; choose another."
        )
    agent_policy(agent, problem)  # This raises if the agent cannot play the problem.
    return agent


def _load_agent(start_from: object, observation: str | None) -> TrainedAgent:
    if isinstance(start_from, TrainedAgent):
        return start_from
    if start_from == "general":
        return shipped_agent("general-v1" if observation == "portable" else "general-v2")
    if start_from in ("general-v1", "general-v2", "ppo"):
        return shipped_agent(str(start_from))
    if isinstance(start_from, str | os.PathLike) and Path(start_from).is_dir():
        return TrainedAgent.load(start_from)
    raise unknown_name_error(
        "agent to start from", str(start_from), ["general", "ppo"], "Or give an agent's folder."
    )


def layers_to_match(agent: TrainedAgent, given: Mapping[str, Any]) -> list[int]:
    """Return the widths of the agent's hidden layers, and refuse a `net_arch` that differs."""
    widths = [len(biases) for _, biases in agent.layers[:-1]]
    net_arch = given.get("net_arch", widths)
    # Stable-Baselines3 takes a dict, in which "pi" has the layers of the network that acts.
    given_widths = net_arch.get("pi", []) if isinstance(net_arch, dict) else net_arch
    if list(given_widths) != widths:
        raise InputError(
            f"net_arch is {net_arch}, but start_from has the layers {widths}. "
            "Leave one of them out."
        )
    return widths
