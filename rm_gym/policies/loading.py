"""Loading a policy: finding what the user named, and planning it for one problem.

A baseline's name leads to its builder. Other text leads to a folder or to an import. A `Rule` is
compiled where that is possible, and `playable.py` adapts every other object. Whatever was assumed
on the way goes into a note, which the result shows beside the policy's figures.
"""

import inspect
import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from rm_gym.baselines.learned.general import LearnedRule
from rm_gym.baselines.learned.network_agent import TrainedAgent, weights_digest
from rm_gym.baselines.planning.reduction import new_reduced_policy
from rm_gym.baselines.table import BASELINE_NAMES, BASELINES_BY_KIND, BASELINES_WITH_FEW_BANDS
from rm_gym.compiling.surroundings import names_reachable_from
from rm_gym.kinds import kind_of
from rm_gym.model.bands import BandCount
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.model.unknown_rates import has_unknown_rates
from rm_gym.policies.compiled_rules import CompiledRule, plan_rule
from rm_gym.policies.forecast_notes import forecast_note
from rm_gym.policies.importing import import_object
from rm_gym.policies.leaks import TrainingEpisodes, training_episodes_of
from rm_gym.policies.live_models import is_model
from rm_gym.policies.model_inputs import LiveModel
from rm_gym.policies.options import (
    REDUCTION_OPTIONS,
    builder_of,
    check_options_on_any_kind,
    parse_options,
)
from rm_gym.policies.planning_answers import planning_note
from rm_gym.policies.playable import Playable, as_playable
from rm_gym.policies.rule_check import difference_from_python
from rm_gym.policies.rule_values import parse_settings
from rm_gym.policies.rules import Rule
from rm_gym.policies.runs import as_runs
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.support.background import interruptibly
from rm_gym.support.errors import InputError, shown, unknown_name_error, without_numpy
from rm_gym.support.tracebacks import describe_error

# This matches text such as "examples/patient.py:patient,share=0.4".
_IMPORT_WITH_SETTINGS = re.compile(r"(?P<target>.*?:\w+)\s*,(?P<settings>.*)")


class LoadedPolicy(NamedTuple):
    """A policy that is ready to play one problem, with all that a result says about it."""

    policy: Playable
    source: str  # the baseline's name, or else where the policy came from
    options: Mapping[str, Any]  # the value of every option, defaults included
    note: str  # what the policy assumed or left out
    training_episodes: Sequence[TrainingEpisodes] = ()  # what a model or agent was trained on
    trained_on: str = ""  # the name of a trained agent's problem
    weights: str | None = None  # a digest of a trained agent's weights

    @property
    def counts_resolves(self) -> bool:
        """Whether a result reports the policy's re-solves, as it does for a compiled rule.

        A learned policy may solve LPs too, but only to make its observations.
        """
        policy = self.policy
        return isinstance(policy, CompiledPolicy) and not isinstance(policy.rule, LearnedRule)


def default_name(policy: object) -> str:
    """Return the name of a policy that the user did not name: its text, function or class."""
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
    """Plan a policy for a problem, or raise an `InputError` that says why it cannot play.

    Args:
        policy: What the user gave, which should be a `PolicyLike` other than `Runs`.
        problem: The problem to play.
        name: What errors call the policy.
        forecast: The problem that the policy expects, if that is another.
        may_compile: Whether a user's rule may be compiled. If not, it is played in Python.
    """
    try:
        return _load(policy, problem, forecast or problem, may_compile)
    except InputError as error:
        if str(error).startswith("Unknown policy"):  # That message names the policy already.
            raise
        raise InputError(f"Policy {shown(name)}: {error}") from error.__cause__


def _load(policy: object, problem: Problem, forecast: Problem, may_compile: bool) -> LoadedPolicy:
    if isinstance(policy, LoadedPolicy):  # A training run plans its costly rules only once.
        return policy
    if isinstance(policy, str):
        baseline, settings = _name_and_settings(policy)
        if baseline in BASELINE_NAMES:
            return _load_baseline(baseline, settings, problem, forecast)
    found = policy_from_text(policy) if isinstance(policy, str | os.PathLike) else policy
    if inspect.isclass(found):
        found = _instance_of(found)
    source = default_name(policy)
    if isinstance(found, Rule):
        return _load_rule(found, source, problem, forecast, may_compile)
    return _load_object(found, source, problem, forecast)


def _name_and_settings(text: str) -> tuple[str, list[str]]:
    """Split "t2, alpha=2" into "t2" and ["alpha=2"]."""
    name, *settings = (part.strip() for part in text.split(","))
    return name, settings


def _load_baseline(
    baseline: str, settings: list[str], problem: Problem, forecast: Problem
) -> LoadedPolicy:
    """Build a baseline on the forecast, within the reduction if the kind of problem needs that."""
    kind = kind_of(problem, forecast)
    options = parse_options(baseline, settings, kind.name)
    reduction_options = {key: options.pop(key) for key in REDUCTION_OPTIONS if key in options}
    build: Callable[..., Any] = partial(builder_of(baseline, kind.name), **options)
    if reduction_options and BASELINES_BY_KIND[kind.name].needs_reduction:
        usual_bands: BandCount = "few" if baseline in BASELINES_WITH_FEW_BANDS else "growing"
        build = partial(new_reduced_policy, build, usual_bands=usual_bands, **reduction_options)
        options |= reduction_options
    built = _built_on(forecast, build, problem)
    if isinstance(built, CompiledPolicy):
        options |= built.chosen
    playable, note = as_playable(built, problem, forecast)
    if reduction_options.get("safety") and not kind_of(forecast).can_cancel:
        note += " safety has no effect without cancellations."
    if reduction_options.get("bands") is not None and not kind_of(forecast).has_own_prices:
        note += " bands has no effect without price_cv."
    training = built.training if isinstance(built, TrainedAgent) else {}
    note += f" {forecast_note(playable, training, problem, forecast)}"
    weights = weights_digest(built) if isinstance(built, TrainedAgent) else None
    return LoadedPolicy(
        policy=playable, source=baseline, options=options, note=note.strip(), weights=weights
    )


def _built_on(forecast: Problem, build: Callable[[Problem], Any], problem: Problem) -> Any:
    """Build a baseline. Its refusal of a forecast must not seem to be one of the problem."""
    try:
        return interruptibly(partial(build, forecast))
    except InputError as refusal:
        if forecast == problem or not has_unknown_rates(forecast):
            raise
        raise InputError(f"With unknown rates, the demand is Uncertain. {refusal}") from None


def _load_rule(
    rule: Rule, source: str, problem: Problem, forecast: Problem, may_compile: bool
) -> LoadedPolicy:
    playable, note = plan_rule(rule, problem, forecast, may_compile)
    if "solve" in names_reachable_from(rule.function):  # The rule may call `now.solve()`.
        note = f"{note} {planning_note(forecast)}".strip()
    return LoadedPolicy(
        policy=playable, source=source, options=without_numpy(rule.values()), note=note
    )


def _load_object(found: object, source: str, problem: Problem, forecast: Problem) -> LoadedPolicy:
    """Load a policy that is neither a baseline nor a rule, with what is known of its training."""
    if is_model(found) and not hasattr(found, "accept"):
        found = LiveModel(found)
    playable, note = as_playable(found, problem, forecast)
    training: Mapping[str, Any] = {}
    weights = None
    if isinstance(found, TrainedAgent):
        training = found.training
        weights = weights_digest(found)
    met = (
        training_episodes_of(found.model)
        if isinstance(found, LiveModel)
        else training.get("met", ())
    )
    notes = [note, training.get("caveat", ""), forecast_note(playable, training, problem, forecast)]
    return LoadedPolicy(
        policy=playable,
        source=source,
        options={},
        note=" ".join(filter(None, notes)),
        training_episodes=met,
        trained_on=training.get("problem", ""),
        weights=weights,
    )


def _instance_of(policy_class: type[object]) -> object:
    try:
        return policy_class()
    except Exception as error:
        raise InputError(
            f"{policy_class.__name__}() failed with {describe_error(error)}. "
            "Give an instance, or a class that needs no arguments."
        ) from error


def policy_from_text(text: str | os.PathLike[str]) -> object:
    """Return the trained agent in a folder, or the object that "file.py:name" or the like names."""
    if os.path.isdir(text):  # noqa: PTH112 (Path.is_dir raises on a name that is too long.)
        return TrainedAgent.load(text)
    text = os.fspath(text)
    match = _IMPORT_WITH_SETTINGS.fullmatch(text)
    if match:
        found = import_object(match["target"])
        if not isinstance(found, Rule):
            raise InputError(f"{match['target']} takes no options. Those are for a @rm_gym.rule.")
        return found.options(**parse_settings(match["settings"].split(",")))
    if ":" in text:
        return import_object(text)
    hint = "Or give a trained agent's folder, file.py:name or package.module:name."
    raise unknown_name_error("policy", text.split(",")[0], BASELINE_NAMES, hint)


def check_spelling(policy: str | os.PathLike[str]) -> None:
    """Refuse a name, option or path that is wrong whatever the problem."""
    baseline, settings = _name_and_settings(os.fspath(policy))
    if isinstance(policy, str) and baseline in BASELINE_NAMES:
        check_options_on_any_kind(baseline, settings)
    elif as_runs(policy) is policy:  # The text is no pattern, so it must name one policy.
        policy_from_text(policy)


def checked_against_python(
    loaded: LoadedPolicy, source: EpisodeSource, seed: int, episodes: int
) -> LoadedPolicy:
    """Return the policy or, if it is a compiled rule that differs from Python, its Python form."""
    policy = loaded.policy
    if not isinstance(policy, CompiledRule):
        return loaded
    difference = difference_from_python(policy, source, seed, episodes)
    if not difference:
        return loaded
    return loaded._replace(policy=policy.in_python, note=f"{difference} {loaded.note}".strip())
