"""Choosing the settings of a new run, and checking those of a resumed one.

In this module, `given` holds the fields of `RunSettings` that the user named in calling `train`,
and `overrides` holds the user's hyperparameters.
"""

import math
from dataclasses import replace
from typing import Any

from rm_gym.agents.algorithms import (
    ALGORITHMS,
    ALGORITHMS_ON_PORTABLE,
    FAST_PPO,
    FAST_PPO_IN_LONG_RUNS,
    LONG_RUN_STEPS,
)
from rm_gym.agents.fast.hyperparameters import PPOHyperparameters
from rm_gym.agents.run_folder import RunFolder, RunSettings, as_stored
from rm_gym.agents.starting import layers_to_match
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.making import check_suits_pool
from rm_gym.kinds import kind_of
from rm_gym.simulation.policy import PORTABLE, ObservationName
from rm_gym.support.errors import InputError, shown, whole_number

# A family has many problems to learn, so it takes more steps than an algorithm's default.
_FAMILY_STEPS = {"any-network": 20_000_000, "any-network-v2": 32_000_000}
_FINE_TUNING_STEPS = 1_000_000
# Each validation of "fast-ppo" plays steps / 25 requests, but from 30,000 to 2 million.
_STEPS_PER_VALIDATED_REQUEST = 25
_FEWEST_VALIDATED_REQUESTS = 30_000
_MOST_VALIDATED_REQUESTS = 2_000_000


def new_settings(
    problems: TrainingProblems,
    given: dict[str, Any],
    overrides: dict[str, Any],
    start_agent: TrainedAgent | None,
) -> RunSettings:
    """Return the settings of a new run: what the user gave, and defaults for the rest."""
    name = given.get("algorithm", "ppo")
    _check_hyperparameters(name, overrides)
    observation = _choose_observation(problems, given, start_agent)
    advice = kind_of(problems.known_problem).training_advice()

    if observation in PORTABLE and name in ALGORITHMS_ON_PORTABLE:
        algorithm = ALGORITHMS_ON_PORTABLE[name]
        hyperparameters = dict(algorithm.hyperparameters)
    else:
        algorithm = ALGORITHMS[name]
        hyperparameters = dict(algorithm.hyperparameters)
        if advice.discount is not None:
            hyperparameters["gamma"] = advice.discount
        if name == FAST_PPO and given.get("steps", algorithm.steps) >= LONG_RUN_STEPS:
            hyperparameters |= FAST_PPO_IN_LONG_RUNS

    steps = _FAMILY_STEPS.get(problems.family, algorithm.steps)
    if start_agent is not None:
        steps = _FINE_TUNING_STEPS
        hyperparameters["learning_rate"] = algorithm.fine_tuning_rate
        if name == FAST_PPO:
            hyperparameters["net_arch"] = layers_to_match(start_agent, overrides)
        elif "activation_fn" in hyperparameters | overrides:
            hyperparameters["activation_fn"] = _activation_to_match(start_agent, overrides)

    num_envs = given.get("num_envs", algorithm.num_envs)
    if "n_epochs" in hyperparameters:  # Only the PPOs cut their rollouts into minibatches.
        hyperparameters |= _rollout_sizes(hyperparameters, overrides, num_envs)
    defaults = RunSettings(
        algorithm=name,
        steps=steps,
        seed=0,
        observation=observation,
        reward="advantage" if observation in PORTABLE else advice.reward,
        num_envs=num_envs,
        hyperparameters=as_stored(hyperparameters | overrides),
        **problems.description(),
    )
    settings = replace(defaults, **given)
    if name != FAST_PPO:
        return settings
    # The number is stored, since a run that is extended must go on validating on the same episodes.
    requests = max(settings.steps // _STEPS_PER_VALIDATED_REQUEST, _FEWEST_VALIDATED_REQUESTS)
    return replace(settings, validation_requests=min(requests, _MOST_VALIDATED_REQUESTS))


def _rollout_sizes(
    defaults: dict[str, Any], overrides: dict[str, Any], num_envs: int
) -> dict[str, int]:
    """Return defaults for `n_steps` and `batch_size` that suit the user's other choices.

    With few envs, `n_steps` grows until a rollout fills a minibatch. The minibatch then takes the
    nearest size that divides the rollout, since a small remainder would give a noisy gradient.
    """
    batch_size = whole_number("batch_size", (defaults | overrides)["batch_size"], least=1)
    filling_steps = max(defaults["n_steps"], math.ceil(batch_size / num_envs))
    n_steps = whole_number("n_steps", overrides.get("n_steps", filling_steps), least=1)
    rollout = n_steps * num_envs
    usual = defaults["batch_size"]
    divisors = [size for size in range(usual // 2, 2 * usual) if rollout % size == 0]
    nearest = min(divisors, key=lambda size: abs(size - usual), default=min(rollout, usual))
    return {"n_steps": n_steps, "batch_size": nearest}


def _check_hyperparameters(algorithm: str, overrides: dict[str, Any]) -> None:
    if algorithm == FAST_PPO:
        PPOHyperparameters.of(overrides)
        return
    from rm_gym.agents.sb3.learner import check_hyperparameters  # This loads torch.

    check_hyperparameters(algorithm, overrides)


def _activation_to_match(agent: TrainedAgent, overrides: dict[str, Any]) -> str:
    """Return the name of the agent's activation, and refuse an `activation_fn` that differs."""
    if overrides.get("activation_fn", agent.activation) != agent.activation:
        raise InputError(
            f"activation_fn is {shown(overrides['activation_fn'])}, but start_from has "
            f"{agent.activation}. Leave one of them out."
        )
    return agent.activation


def _choose_observation(
    problems: TrainingProblems, given: dict[str, Any], start_agent: TrainedAgent | None
) -> ObservationName:
    """Return the run's observation, which must suit its problems and any agent it starts from."""
    default = problems.default_observation if start_agent is None else start_agent.observation
    observation: ObservationName = given.get("observation", default)
    if start_agent is not None and observation != default:
        raise InputError(
            f"observation is {observation!r}, but start_from takes {default!r}; leave it out."
        )
    if problems.validation_pool is not None:
        check_suits_pool(observation, problems.validation_pool)
    return observation


def resumed_settings(
    folder: RunFolder, problems: TrainingProblems, given: dict[str, Any], overrides: dict[str, Any]
) -> RunSettings:
    """Return the settings saved in the folder, and refuse a change to any of them but `steps`."""
    saved = folder.read_settings()
    for key, value in problems.description().items():
        if value != getattr(saved, key):
            raise InputError(
                f"The run in {folder.path} has a different {key}. Resume it with the problem, "
                f"scale, arrivals and forecast that it began with: {_as_begun(saved)}."
            )
    saved_values = {**saved.hyperparameters, **vars(saved)}
    for key, value in (given | as_stored(overrides)).items():
        if key != "steps" and value != saved_values.get(key):
            raise InputError(
                f"{key} is {shown(value)}, but the run in {folder.path} has "
                f"{shown(saved_values.get(key))}. Leave it out to resume, or start a new run."
            )
    return replace(saved, **given)


def _as_begun(saved: RunSettings) -> str:
    """Name a run's problem, scale and forecast, as in "'hotel' at scale 1, with no forecast"."""
    problem = f"{shown(saved.problem.get('name'))} at scale {saved.problem.get('scale', 1)}"
    if saved.forecast_name is None:
        return f"{problem}, with no forecast"
    return f"{problem}, with the forecast {shown(saved.forecast_name)}"
