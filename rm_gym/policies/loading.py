"""From whatever names a policy to something that can play."""

import inspect
import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from rm_gym.baselines.learned.general import Learned, compiled_agent
from rm_gym.baselines.learned.network_agent import TrainedAgent, agent_policy, weights_digest
from rm_gym.baselines.planning.reduction import reduced
from rm_gym.baselines.table import BASELINES_BY_KIND, FEW_BANDS, NAMES
from rm_gym.compiling.surroundings import names_reachable_from
from rm_gym.env.origin import names_digest
from rm_gym.kinds import kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.grids import check_markov
from rm_gym.model.net import BandCount
from rm_gym.model.problem import Problem
from rm_gym.policies.compiled_rules import CompiledRule, plan_rule
from rm_gym.policies.importing import import_object
from rm_gym.policies.leaks import Met, episodes_met
from rm_gym.policies.live_models import is_model, model_policy
from rm_gym.policies.model_inputs import LiveModel, model_inputs
from rm_gym.policies.options import REDUCTION_OPTIONS, builder_of, parse_options
from rm_gym.policies.planning_answers import planning_note
from rm_gym.policies.rule_check import difference_from_python
from rm_gym.policies.rule_players import TakingNow
from rm_gym.policies.rules import Rule, with_settings
from rm_gym.policies.runs import Runs, as_runs
from rm_gym.policies.torch_modules import RestingPolicy, is_module, module_policy, resting
from rm_gym.simulation.play import BookReader, named_arguments
from rm_gym.simulation.policy import PORTABLE, Batched, BatchPolicy, CompiledPolicy, Policy
from rm_gym.support.background import interruptibly
from rm_gym.support.errors import InputError, plain, shown, unknown
from rm_gym.support.tracebacks import described

Playable = CompiledPolicy | Batched | Policy | BookReader


class LoadedPolicy(NamedTuple):
    policy: Playable
    source: str  # the baseline's name, or else where the policy came from
    options: Mapping[str, Any]
    note: str  # what it assumed or left out
    met: Sequence[Met] = ()  # the episodes that it was trained on
    trained_on: str = ""  # the name of a trained agent's problem
    weights: str | None = None  # a digest of a trained agent's weights

    @property
    def counts_resolves(self) -> bool:
        """Whether it is a rule. A learned policy's LPs only make its observations."""
        policy = self.policy
        return isinstance(policy, CompiledPolicy) and not isinstance(policy.rule, Learned)


def default_name(policy: object) -> str:
    if isinstance(policy, LiveModel):
        return default_name(policy.model)
    if isinstance(policy, str | os.PathLike):
        return str(policy)
    return str(getattr(policy, "__name__", type(policy).__name__))


def load_policy(
    policy: object,
    problem: Problem,
    name: str,
    forecast: Problem | None = None,
    may_compile: bool = True,
) -> LoadedPolicy:
    """Plan `policy` to play `problem`, expecting `forecast`. Errors call it `name`.

    Without `may_compile`, a user's rule is played in Python.
    """
    try:
        if isinstance(policy, str):
            baseline, *settings = (part.strip() for part in policy.split(","))
            if baseline in NAMES:
                return _baseline(baseline, settings, problem, forecast or problem)
        found = from_text(policy) if isinstance(policy, str | os.PathLike) else policy
        if isinstance(found := _instance(found), Rule):
            own, note = plan_rule(found, problem, forecast or problem, may_compile)
            if "solve" in names_reachable_from(found.function):
                note = f"{note} {planning_note(forecast or problem)}".strip()
            return LoadedPolicy(own, default_name(policy), plain(found.values()), note)
        if is_model(found) and not hasattr(found, "accept"):
            found = LiveModel(found)
        playable, note = _playable(found, problem, forecast or problem)
        training = found.training if isinstance(found, TrainedAgent) else {}
        met = episodes_met(found.model) if isinstance(found, LiveModel) else training.get("met", ())
        notes = [note, training.get("caveat", ""), _forecast_note(playable, problem, forecast)]
        note = " ".join(filter(None, notes))
        home = training.get("problem", "")
        weights = weights_digest(found) if isinstance(found, TrainedAgent) else None
        return LoadedPolicy(playable, default_name(policy), {}, note, met, home, weights)
    except InputError as error:
        if str(error).startswith("Unknown policy"):
            raise
        raise InputError(f"Policy {shown(name)}: {error}") from error.__cause__


def verified(loaded: LoadedPolicy, source: EpisodeSource, seed: int, episodes: int) -> LoadedPolicy:
    """Return the policy or, if it is a compiled rule that differs from Python, its Python form."""
    policy = loaded.policy
    if not isinstance(policy, CompiledRule):
        return loaded
    if difference := difference_from_python(policy, source, seed, episodes):
        return loaded._replace(policy=policy.in_python, note=f"{difference} {loaded.note}".strip())
    return loaded


def _forecast_note(policy: Playable, problem: Problem, forecast: Problem | None) -> str:
    """Warn that a wrong forecast hardly reaches a network, which then only seems to be robust."""
    is_wrong = forecast is not None and forecast != problem
    if not is_wrong or not isinstance(policy, Batched) or policy.observation in PORTABLE:
        return ""
    shown_parts = kind_of(problem).forecast_shown_in(policy.observation)
    shows = f"only {' and '.join(shown_parts)}" if shown_parts else "nothing"
    return (
        f"Of the forecast, its {policy.observation!r} observation shows {shows}. The amount of "
        "demand to come, which forecast_scale changes, does not reach it, so this result does "
        "not show that it is robust. Portable observations do show that amount."
    )


def check_spelling(policy: str | os.PathLike[str]) -> None:
    """Refuse a name, option or path that is wrong whatever the problem."""
    baseline, *settings = (part.strip() for part in os.fspath(policy).split(","))
    if isinstance(policy, str) and baseline in NAMES:
        _check_options(baseline, settings)
    elif as_runs(policy) is policy:
        from_text(policy)


def _check_options(baseline: str, settings: list[str]) -> None:
    """Raise the first kind's error, unless the settings suit the baseline on some kind."""
    refusals = []
    for kind, table in BASELINES_BY_KIND.items():
        if baseline in table.builders:
            try:
                parse_options(baseline, settings, kind)
                return
            except InputError as refusal:
                refusals.append(refusal)
    raise refusals[0]


def _baseline(
    baseline: str, settings: list[str], problem: Problem, forecast: Problem
) -> LoadedPolicy:
    kind = kind_of(problem, forecast)
    options = parse_options(baseline, settings, kind.name)
    shared = {key: options.pop(key) for key in REDUCTION_OPTIONS if key in options}
    build: Any = partial(builder_of(baseline, kind.name), **options)
    if shared and BASELINES_BY_KIND[kind.name].needs_reduction:
        usual_bands: BandCount = "few" if baseline in FEW_BANDS else "growing"
        build = partial(reduced, build, usual_bands=usual_bands, **shared)
        options |= shared
    built = interruptibly(partial(build, forecast))
    chosen = built.chosen if isinstance(built, CompiledPolicy) else {}
    playable, note = _playable(built, problem, forecast)
    if shared.get("safety") and not kind_of(forecast).can_cancel:
        note += " safety has no effect without cancellations."
    if shared.get("bands") is not None and not kind_of(forecast).has_own_prices:
        note += " bands has no effect without price_cv."
    note = f"{note} {_forecast_note(playable, problem, forecast)}"
    weights = weights_digest(built) if isinstance(built, TrainedAgent) else None
    return LoadedPolicy(playable, baseline, {**options, **chosen}, note.strip(), weights=weights)


def from_text(text: str | os.PathLike[str]) -> object:
    if os.path.isdir(text):  # noqa: PTH112 (never raises)
        return TrainedAgent.load(text)
    text = os.fspath(text)
    if parts := re.fullmatch(r"(.*?:\w+)\s*,(.*)", text):
        if not isinstance(found := import_object(parts[1]), Rule):
            raise InputError(f"{parts[1]} takes no options. Those are for a @rm_gym.rule.")
        return with_settings(found, parts[2].split(","))
    if ":" in text:
        return import_object(text)
    hint = "Or give a trained agent's folder, file.py:name or package.module:name."
    raise unknown("policy", text.split(",")[0], NAMES, hint)


def _instance(policy: Any) -> Any:
    if not inspect.isclass(policy):
        return policy
    try:
        return policy()
    except Exception as error:
        raise InputError(
            f"{policy.__name__}() failed with {described(error)}. "
            "Give an instance, or a class that needs no arguments."
        ) from error


def _playable(policy: Any, problem: Problem, forecast: Problem) -> tuple[Playable, str]:
    """What plays the policy, and its caveat."""
    if isinstance(policy, Runs):
        raise InputError("Runs are several policies; give one of them here.")
    if isinstance(policy, CompiledPolicy):
        if policy.textbook_only:
            check_markov(problem, "It")
        return policy, policy.note
    if isinstance(policy, TrainedAgent):
        batched = agent_policy(policy, problem)
        if policy.observation in PORTABLE and policy.normalizer is None:
            compiled = interruptibly(partial(compiled_agent, policy, problem, forecast))
            return compiled, compiled.note
        home = policy.training.get("problem", problem.name)
        if home != problem.name:
            return batched, f"It was trained on {shown(home)}."
        is_alike = policy.training.get("class_names") in (None, names_digest(problem))
        return batched, "" if is_alike else "It was trained on classes with other names."
    if isinstance(policy, BatchPolicy):
        if is_module(policy.act):
            return module_policy(policy.act, problem, policy.observation)
        return BatchPolicy(resting(policy.act), policy.observation), ""
    if hasattr(policy, "accept"):
        policy = RestingPolicy(policy) if is_module(policy) else policy
        return TakingNow(policy, problem, forecast) if "now" in named_arguments(policy)[
            0
        ] else policy, ""
    if isinstance(policy, LiveModel):
        inputs = model_inputs(policy, problem)
        return model_policy(policy, inputs), inputs.note
    if is_module(policy):
        return module_policy(policy, problem)
    if callable(policy):
        return BatchPolicy(resting(policy)), ""
    raise InputError(
        f"{shown(policy)} is no policy. Give a name, an object with accept(), a Stable-Baselines3 "
        "model, or a function from a batch of observations to actions."
    )
