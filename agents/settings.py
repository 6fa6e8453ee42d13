"""Choosing the settings of a new run, and checking those of a resumed one.

In this module, `given` holds the fields of `RunSettings` that the user named in calling `train`,
and `overrides` holds the user's hyperparameters.
"""

from dataclasses import replace
from typing import Any

from rm_gym.agents.algorithms import ALGORITHMS, PPO_ON_PORTABLE, check_hyperparameters
from rm_gym.agents.run_folder import RunFolder, RunSettings, as_stored
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.baselines.learned.network_agent import TrainedAgent
from rm_gym.env.making import check_suits_pool
from rm_gym.kinds import kind_of
from rm_gym.simulation.policy import PORTABLE, ObservationName
from rm_gym.support.errors import InputError, shown

# A family has many problems to learn, so it takes more steps than an algorithm's default.
_FAMILY_STEPS = {"any-network": 20_000_000, "any-network-v2": 32_000_000}
_FINE_TUNING_STEPS = 1_000_000
_FINE_TUNING_RATE = 3e-4


def new_settings(
    problems: TrainingProblems,
    given: dict[str, Any],
    overrides: dict[str, Any],
    start_agent: TrainedAgent | None,
) -> RunSettings:
    """Return the settings of a new run: what the user gave, and defaults for the rest."""
    name = given.get("algorithm", "ppo")
    algorithm = ALGORITHMS[name]
    check_hyperparameters(name, overrides)
    observation = _choose_observation(problems, given, start_agent)
    advice = kind_of(problems.test.problem).training_advice()

    steps = _FAMILY_STEPS.get(problems.family, algorithm.steps)
    hyperparameters = algorithm.hyperparameters
    if observation in PORTABLE and name in ("ppo", "maskable-ppo"):
        hyperparameters = PPO_ON_PORTABLE
    elif advice.discount is not None:
        hyperparameters = hyperparameters | {"gamma": advice.discount}
    if start_agent is not None:
        steps = _FINE_TUNING_STEPS
        hyperparameters = hyperparameters | {"learning_rate": _FINE_TUNING_RATE}

    defaults = RunSettings(
        algorithm=name,
        steps=steps,
        seed=0,
        observation=observation,
        reward="advantage" if observation in PORTABLE else advice.reward,
        num_envs=algorithm.num_envs,
        hyperparameters=as_stored(hyperparameters | overrides),
        **problems.description(),
    )
    return replace(defaults, **given)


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
                f"scale and arrivals that it began with: {shown(saved.problem.get('name'))} "
                f"at scale {saved.problem.get('scale', 1)}."
            )
    saved_values = {**saved.hyperparameters, **vars(saved)}
    for key, value in (given | as_stored(overrides)).items():
        if key != "steps" and value != saved_values.get(key):
            raise InputError(
                f"{key} is {shown(value)}, but the run in {folder.path} has "
                f"{shown(saved_values.get(key))}. Leave it out to resume, or start a new run."
            )
    return replace(saved, **given)
