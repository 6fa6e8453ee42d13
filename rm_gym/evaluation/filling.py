"""Gathering the chunks of an evaluation or a backtest into a `Result`.

`blank_result` makes the arrays, and `fill_result` writes each chunk into its rows as it arrives.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from rm_gym.evaluation.job import Chunk
from rm_gym.kinds import Kind, kind_of
from rm_gym.model.episodes import EpisodeSource
from rm_gym.model.problem import Problem
from rm_gym.policies.leaks import leak_note
from rm_gym.policies.loading import LoadedPolicy
from rm_gym.results.breakdown import Decisions
from rm_gym.results.details import PolicyInfo
from rm_gym.results.result import Result, keep_decisions
from rm_gym.support.arrays import Floats
from rm_gym.support.terminal import progress_bar


def blank_result(
    problem: Problem, seed: int, count: int, loaded: Mapping[str, LoadedPolicy]
) -> Result:
    """Return a result for `count` episodes of these policies, whose arrays are all zeros."""
    kind = kind_of(problem)
    resolving = [name for name, entry in loaded.items() if entry.counts_resolves]
    result = Result(
        problem=problem,
        seed=seed,
        fluid_bound=kind.fluid_solution().value,
        hindsight=np.zeros(count),
        revenue={name: np.zeros(count) for name in loaded},
        resolves={name: np.zeros(count, np.int64) for name in resolving},
        first_resolve={name: np.zeros(count) for name in resolving},
        policies={
            name: PolicyInfo(entry.source, dict(entry.options)) for name, entry in loaded.items()
        },
    )
    for column in kind.episode_columns:
        setattr(result, column, {name: np.zeros(count) for name in loaded})
    return result


def policy_notes(loaded: Mapping[str, LoadedPolicy], source: EpisodeSource, seed: int) -> list[str]:
    """List what each policy assumed, and whether it was trained on the episodes that judge it."""
    notes = []
    for name, entry in loaded.items():
        leak = leak_note(entry.training_episodes, source, seed)
        notes += [f"{name}: {note}" for note in (entry.note, leak) if note]
    return notes


def fill_result(
    result: Result, source: EpisodeSource, chunks: Iterable[Chunk], progress: bool
) -> None:
    """Write the chunks, which must come in order, into a blank result."""
    kind = kind_of(source.problem)
    decisions = Decisions(source=source, seed=result.seed, chunks=[])
    measured_sums: dict[str, Floats] = {}
    first_notes: dict[str, str] = {}  # Many chunks may have a note on a policy, and one will do.
    with progress_bar("Episodes", result.episodes, progress) as advance:
        for chunk in chunks:
            _write_rows(result, chunk, kind)
            for name, played in chunk.played.items():
                if played.note:
                    first_notes.setdefault(name, f"{name}: {played.note}")
                if played.measured is not None:
                    measured_sums[name] = measured_sums.get(name, 0.0) + played.measured
            sold = {name: played.sold for name, played in chunk.played.items()}
            decisions.chunks.append((chunk.numbers, sold))
            if len(chunk.earlier_decision_times) > 0:
                decisions.earlier_times[chunk.numbers] = chunk.earlier_decision_times
            advance(len(chunk.numbers))
    keep_decisions(result, decisions)
    result.notes += first_notes.values()
    for name, sums in measured_sums.items():
        for column, values in kind.overall_columns_from(sums, result.episodes).items():
            getattr(result, column)[name] = values


def _write_rows(result: Result, chunk: Chunk, kind: Kind) -> None:
    """Copy all that the chunk has for each episode into the result's arrays."""
    rows = slice(chunk.numbers.start, chunk.numbers.stop)
    result.hindsight[rows] = chunk.hindsight
    for name, played in chunk.played.items():
        result.revenue[name][rows] = played.revenue
        for column in kind.episode_columns:
            getattr(result, column)[name][rows] = played.settled[column]
        if name in result.resolves:
            result.resolves[name][rows] = played.resolves
            result.first_resolve[name][rows] = played.first_resolve
