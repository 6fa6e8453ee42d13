"""Playing real bookings, each episode on the forecast that could have been made for it."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

from rm_gym.evaluation.evaluate import (
    Policies,
    blank_result,
    fill_result,
    name_policies,
    policy_notes,
)
from rm_gym.evaluation.forecast_check import (
    Counts,
    Tally,
    actual_counts,
    distance_notes,
    expected_counts,
)
from rm_gym.evaluation.job import Chunk, Job
from rm_gym.evaluation.record import Calendar, Curves
from rm_gym.evaluation.result import Result
from rm_gym.evaluation.workers import run_chunks
from rm_gym.files.booking_columns import BookingsLike
from rm_gym.model.episodes import EpisodeSource, batches
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Episode
from rm_gym.model.streams import check_seed
from rm_gym.policies.loading import LoadedPolicy, load_policy
from rm_gym.problems.fitting.cutting import Capacity
from rm_gym.problems.fitting.history import DateLike, History, TableOptions
from rm_gym.simulation.policy import CompiledPolicy
from rm_gym.support.errors import whole_number
from rm_gym.support.terminal import announce_compiling

DEFAULT_POLICIES = ("fcfs", "t2", "adaptive", "general")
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

    history: History
    episodes: list[Episode]
    policies: dict[str, object]
    seed: int
    is_compiled: bool

    def chunks(self) -> list[range]:
        return list(batches(len(self.episodes), 1))

    def run(self, numbers: range) -> _Replayed:
        # Episodes carry their own prices and cancellations, so the forecast can stand for the
        # problem. Then nothing that was fitted to later episodes is in any policy's reach.
        forecast = self.history.forecast(self.history.chosen[numbers.start])
        source = EpisodeSource(forecast, recorded=self.episodes)
        loaded = _load(self.policies, forecast)
        job = Job(
            source,
            forecast,
            {name: one.policy for name, one in loaded.items()},
            len(self.episodes),
            self.seed,
        )
        return _Replayed(
            job.run(numbers), expected_counts(forecast), policy_notes(loaded, source, self.seed)
        )


def _load(policies: Mapping[str, object], forecast: Problem) -> dict[str, LoadedPolicy]:
    return {name: load_policy(policy, forecast, name) for name, policy in policies.items()}


def backtest(
    bookings: BookingsLike,
    capacity: Capacity,
    policies: Policies | None = None,
    *,
    by: str | Sequence[str] = (),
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
) -> Result:
    """Replay a table of stays or trips, planning each episode only from those that had ended.

    It takes the table's options as `fit` does, and the rest as `evaluate` does. The episodes within
    `start` and `end` are played, and earlier ones are history. Without `start`, play begins as soon
    as there is enough history.
    """
    if progress:
        announce_compiling()
    named = name_policies(DEFAULT_POLICIES if policies is None else policies)
    seed = check_seed(seed)
    workers = whole_number("workers", workers, least=1, most=1024)
    options = TableOptions(
        by, columns, window, horizon, start, end, fee, penalty, date_order, encoding, decimal
    )
    history = History(bookings, capacity, options, planned=True)
    problem, first_forecast = history.description(), history.forecast(history.chosen[0])
    episodes, loaded = history.episodes(problem), _load(named, first_forecast)
    is_compiled = all(isinstance(one.policy, CompiledPolicy) for one in loaded.values())
    result, replayed = blank_result(problem, seed, len(episodes), loaded), list[_Replayed]()

    def chunks(parts: Iterable[_Replayed]) -> Iterator[Chunk]:
        for part in parts:
            replayed.append(part)
            yield part.chunk

    with closing(
        run_chunks(_Backtest(history, episodes, named, seed, is_compiled), workers, None)
    ) as parts:
        fill_result(result, EpisodeSource(problem, recorded=episodes), chunks(parts), progress)
    expected = Tally(part.expected for part in replayed)
    actual = Tally(actual_counts(one, problem.num_classes) for one in episodes)
    result.replayed = True
    result.calendar = Calendar(
        [history.dates[one] for one in history.chosen],
        history.timeline.horizon,
        actual.volumes,
        expected.volumes,
        Curves(actual.sums.requests, actual.sums.cancellations),
        Curves(expected.sums.requests, expected.sums.cancellations),
    )
    result.notes = [
        *history.notes,
        _planning_note(history),
        *distance_notes(first_forecast, expected, actual),
        *filter(None, [history.slack_note()]),
        _ACCEPTED_ONLY,
        *_policy_notes([part.notes for part in replayed]),
        *(
            _fit_note(name, history)
            for name, one in loaded.items()
            if one.trained_on == problem.name
        ),
    ]
    return result


def _fit_note(name: str, history: History) -> str:
    """An agent does not say which dates its problem was fitted to."""
    timeline = history.timeline
    last = history.dates[history.chosen[0]] + timedelta(timeline.window - timeline.horizon - 1)
    return (
        f"{name}: It was trained on a fit of this table. It has seen the future unless that fit "
        f"ended by {last}."
    )


def _planning_note(history: History) -> str:
    seasonal, count = sum(history.season(one)[2] for one in history.chosen), len(history.chosen)
    ways = {
        "the same season a year before": seasonal,
        "the latest that had ended": count - seasonal,
    }
    return (
        "Episodes planned "
        f"{'; '.join(f'from {way}: {count:,}' for way, count in ways.items() if count)}."
    )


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
