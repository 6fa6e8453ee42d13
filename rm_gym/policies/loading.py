"""From whatever names a policy to something that can play."""

import inspect
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from rm_gym.baselines.learned.network_agent import TrainedAgent, agent_policy
from rm_gym.baselines.table import BASELINES
from rm_gym.model.problem import Problem
from rm_gym.policies.importing import import_object
from rm_gym.policies.live_models import is_model, model_policy
from rm_gym.policies.options import parse_options
from rm_gym.simulation.policy import BatchPolicy, CompiledPolicy, Policy
from rm_gym.support.errors import InputError, shown, unknown

Playable = CompiledPolicy | BatchPolicy | Policy


class LoadedPolicy(NamedTuple):
    policy: Playable
    source: str  # the baseline's name, or else where the policy came from
    options: Mapping[str, Any]


def default_name(policy: object) -> str:
    if isinstance(policy, str | os.PathLike):
        return str(policy)
    return str(getattr(policy, "__name__", type(policy).__name__))


def load_policy(policy: object, problem: Problem, name: str) -> LoadedPolicy:
    """Plan `policy` for `problem`. Errors call it `name`."""
    try:
        if isinstance(policy, str):
            baseline, *settings = (part.strip() for part in policy.split(","))
            if baseline in BASELINES:
                return _baseline(baseline, settings, problem)
        found = _from_text(policy) if isinstance(policy, str | os.PathLike) else policy
        return LoadedPolicy(_playable(found, problem), default_name(policy), {})
    except InputError as error:
        if str(error).startswith("Unknown policy"):
            raise
        raise InputError(f"Policy {shown(name)}: {error}") from error.__cause__


def _baseline(baseline: str, settings: list[str], problem: Problem) -> LoadedPolicy:
    options = parse_options(baseline, settings)
    built = BASELINES[baseline](problem, **options)
    chosen = built.chosen if isinstance(built, CompiledPolicy) else {}
    return LoadedPolicy(built, baseline, {**options, **chosen})


def _from_text(text: str | os.PathLike[str]) -> object:
    if os.path.isdir(text):  # noqa: PTH112 (never raises)
        return TrainedAgent.load(text)
    text = os.fspath(text)
    if ":" in text:
        return import_object(text)
    hint = "Or give a trained agent's folder, file.py:name or package.module:name."
    raise unknown("policy", text.split(",")[0], BASELINES, hint)


def _playable(policy: Any, problem: Problem) -> Playable:
    if inspect.isclass(policy):
        try:
            policy = policy()
        except Exception as error:
            raise InputError(
                f"{policy.__name__}() failed with {type(error).__name__}: {error}. "
                "Give an instance, or a class that needs no arguments."
            ) from error
    if isinstance(policy, TrainedAgent):
        return agent_policy(policy, problem)
    if isinstance(policy, BatchPolicy | CompiledPolicy) or hasattr(policy, "accept"):
        playable: Playable = policy
        return playable
    if is_model(policy):
        return model_policy(policy, problem)
    if callable(policy):
        return BatchPolicy(policy)
    raise InputError(
        f"{shown(policy)} is no policy. Give a name, an object with accept(), a Stable-Baselines3 "
        "model, or a function from a batch of observations to actions."
    )
