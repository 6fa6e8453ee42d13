"""Playing real bookings, each episode on the forecast that could have been made for it."""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rm_gym.backtesting.exports.opening import BookingsLike, name_of, open_export
from rm_gym.backtesting.exports.options import DateLike, Names, TableOptions
from rm_gym.backtesting.fitting.capacity import Capacity
from rm_gym.backtesting.fitting.visit_history import AnyHistory, history_of
from rm_gym.baselines.table import baselines_for
from rm_gym.evaluation.evaluate import (
    Policies,
    blank_result,
    fill_result,
    name_policies,
    policy_notes,
)
from rm_gym.evaluation.forecast_check import (
    Counts,
    CountSums,
    actual_counts,
    distance_notes,
    expected_counts,
)
from rm_gym.evaluation.job import Chunk, Job
from rm_gym.evaluation.merging import merge_runs
from rm_gym.evaluation.workers import run_chunks
from rm_gym.model.episodes import EpisodeSource, batches
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.policies.compiled_rules import CompiledRule
from rm_gym.policies.loading import LoadedPolicy, load_policy
from rm_gym.policies.rule_check import difference_from_python
from rm_gym.policies.runs import each_run
from rm_gym.results.details import Calendar, Curves
from rm_gym.results.result import Result
from rm_gym.simulation.policy import PORTABLE, Batched, CompiledPolicy
from rm_gym.support.arrays import Bools
from rm_gym.support.errors import Caution, InputError, cautions_first, whole_number
from rm_gym.support.terminal import announce_compiling
from rm_gym.support.tracebacks import with_short_tracebacks

_CHECKED_EPISODES = 4
_ACCEPTED_ONLY = (
    "A table holds only the requests that were accepted, so the real demand was higher."
)


class _Replayed(NamedTuple):
    chunk: Chunk
    expected: Counts
    notes: list[str]


@dataclass(frozen=True)
class _Backtest:
    """A job whose chunks are single episodes, each planned where it is played."""

    history: AnyHistory
    policies: dict[str, object]
    bound: list[str]  # the policies that need the classes of a fit
    class_names: tuple[str, ...]  # of the result
    seed: int
    is_compiled: bool
    in_python: Collection[str]  # the rules whose compiled form differs from Python

    def chunks(self) -> list[range]:
        return list(batches(len(self.history.dates), 1))

    def run(self, numbers: range) -> _Replayed:
        free = [name for name in self.policies if name not in self.bound]
        chunk, forecast, notes = self._play(numbers, free, as_fitted=False)
        if self.bound:
            other, _, more = self._play(numbers, self.bound, as_fitted=True)
            chunk, notes = chunk._replace(played=chunk.played | other.played), notes + more
        rates = dict(zip(forecast.class_names, forecast.rates, strict=True))
        by_class = np.array([rates.get(name, 0.0) for name in self.class_names])
        return _Replayed(chunk, expected_counts(forecast)._replace(by_class=by_class), notes)

    def _play(
        self, numbers: range, names: list[str], as_fitted: bool
    ) -> tuple[Chunk, Problem, list[str]]:
        # Episodes carry their own prices and cancellations, so the forecast can stand for the
        # problem. Then nothing that was fitted to later episodes is in any policy's reach.
        forecast, episodes = self.history.staged(numbers.start, as_fitted)
        source = EpisodeSource(forecast, recorded=episodes)
        loaded = {
            name: load_policy(
                self.policies[name], forecast, name, may_compile=name not in self.in_python
            )
            for name in names
        }
        playable = {name: one.policy for name, one in loaded.items()}
        # Its coins go by its place in the table, so they do not depend on which others are played.
        place = self.history.chosen[numbers.start]
        chunk = Job(source, forecast, playable, 1, self.seed).run(range(place, place + 1))
        for name, played in chunk.played.items():
            if played.measured is not None:  # Later episodes may have more classes.
                later = len(self.class_names) - forecast.num_classes
                chunk.played[name] = played._replace(
                    measured=np.pad(played.measured, ((0, 0), (0, later)))
                )
        return chunk._replace(numbers=numbers), forecast, policy_notes(loaded, source, self.seed)


@with_short_tracebacks
def backtest(
    bookings: BookingsLike,
    capacity: Capacity,
    policies: Policies | None = None,
    *,
    by: Names = (),
    columns: Mapping[str, str] | None = None,
    window: int | None = None,
    horizon: int | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    fee: float = 0.0,
    penalty: float = 1.0,
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    workers: int = 1,
    progress: bool = False,
    status: Mapping[Any, str] | None = None,
    where: Mapping[str, Any] | None = None,
    inventory: Names = (),
    skip_bad_rows: bool = False,
    shuffle: bool = False,
    hidden_durations: bool = False,
) -> Result:
    """Replay stays, trips or visits, planning each episode only from those that had ended.

    It takes the table's options as `fit` does, and the rest as `evaluate` does. The episodes within
    `start` and `end` are played, and earlier ones are history. Without `start`, play begins as soon
    as there is enough history.
    """
    options = TableOptions.among(locals())
    if progress:
        announce_compiling()
    given = None if policies is None else name_policies(policies)
    workers, seed = whole_number("workers", workers, least=1, most=1024), options.seed
    history = history_of(open_export(bookings, options), name_of(bookings), capacity, planned=True)
    (problem, episodes), (as_fitted, _) = history.described(), history.staged(0, as_fitted=True)
    named, groups = each_run(given or name_policies(baselines_for(problem).backtest_policies))
    loaded = {name: load_policy(policy, as_fitted, name) for name, policy in named.items()}
    differences = _differences_from_python(loaded, history, seed)
    for name in differences:
        loaded[name] = load_policy(named[name], as_fitted, name, may_compile=False)
    playable = {name: one.policy for name, one in loaded.items()}
    bound = [
        name
        for name, one in playable.items()
        if isinstance(one, Batched) and one.observation not in PORTABLE
    ]
    is_compiled = all(isinstance(one, CompiledPolicy) for one in playable.values())
    result, replayed = blank_result(problem, seed, len(episodes), loaded), list[_Replayed]()

    def chunks(parts: Iterable[_Replayed]) -> Iterator[Chunk]:
        for part in parts:
            replayed.append(part)
            yield part.chunk

    job = _Backtest(
        history, named, bound, problem.class_names, seed, is_compiled, list(differences)
    )
    with closing(run_chunks(job, workers, None)) as parts:
        fill_result(result, EpisodeSource(problem, recorded=episodes), chunks(parts), progress)
    if not result.hindsight.any():
        raise InputError(
            "Nobody stays in the episodes that are played, so there is no index. "
            "Choose others with --from and --to."
        )
    expected = CountSums(part.expected for part in replayed)
    actual = CountSums(actual_counts(one, problem.num_classes) for one in episodes)
    result.replayed, result.as_sold, result.reading = True, history.as_sold(), history.reading
    result.calendar = Calendar(
        history.dates,
        history.horizon,
        actual.volumes,
        expected.volumes,
        Curves(actual.sums.requests, actual.sums.cancellations),
        Curves(expected.sums.requests, expected.sums.cancellations),
    )
    # An agent does not say which dates its problem was fitted to.
    trained = [
        f"{name}: It was trained on a fit of this table. It has seen the future unless that fit "
        f"ended by {history.last_known_day()}."
        for name, one in loaded.items()
        if one.trained_on == problem.name
    ]
    result.notes = cautions_first(
        [
            *history.notes,
            *history.split_notes({name: _sold(name, replayed, episodes) for name in named}),
            *history.planning_notes(),
            *distance_notes(history.staged(len(episodes) - 1)[0], expected, actual),
            *filter(None, [history.slack_note()]),
            _ACCEPTED_ONLY,
            *_policy_notes([part.notes for part in replayed]),
            *(f"{name}: {difference}" for name, difference in differences.items()),
            *result.notes,
            *trained,
        ]
    )
    result.cautions = [note for note in result.notes if isinstance(note, Caution)]
    merge_runs(result, groups, loaded)
    return result


def _differences_from_python(
    loaded: Mapping[str, LoadedPolicy], history: AnyHistory, seed: int
) -> dict[str, str]:
    """Check each compiled rule once, on the first episodes, and return the notes by its name."""
    rules = {
        name: one.policy for name, one in loaded.items() if isinstance(one.policy, CompiledRule)
    }
    if not rules:
        return {}
    count = min(len(history.dates), _CHECKED_EPISODES)
    staged = [history.staged(number, as_fitted=True) for number in range(count)]
    source = EpisodeSource(staged[0][0], recorded=[episode for _, (episode,) in staged])
    notes = {
        name: difference_from_python(rule, source, seed, count) for name, rule in rules.items()
    }
    return {name: note for name, note in notes.items() if note}


def _sold(name: str, replayed: list[_Replayed], episodes: list[Episode]) -> Bools:
    pairs = zip(replayed, episodes, strict=True)
    parts = [np.unpackbits(one.chunk.played[name].sold, count=len(e.times)) for one, e in pairs]
    return np.concatenate(parts).astype(np.bool_)


def _policy_notes(by_episode: list[list[str]]) -> list[str]:
    """Notes that differ only in their numbers are given once."""
    alike: dict[str, list[str]] = {}
    for note in itertools.chain(*by_episode):
        name, _, text = note.partition(": ")
        alike.setdefault(name + re.sub(r"[\d,.]+", "", text), []).append(note)
    return [
        notes[0]
        + f" So it was, or much so, in {len(notes):,} of {len(by_episode):,} episodes."
        * (notes != notes[:1] * len(by_episode))
        for notes in alike.values()
    ]
