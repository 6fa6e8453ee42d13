"""`sweep`, which repeats an evaluation for every combination of some settings.

All cells are checked first, so that a mistake in the last does not cost the time of the others.
Policies are planned only when their cell's turn comes, since their tables can be large.
"""

from __future__ import annotations  # With this, help() shows `Policies` by its name.

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from rm_gym.evaluation.evaluate import DEFAULT_POLICIES, Policies, check_workers, name_policies
from rm_gym.evaluation.experiment import Experiment
from rm_gym.evaluation.workers import dask_client_for
from rm_gym.model.streams import SplitName
from rm_gym.policies.loading import LoadedPolicy, check_spelling
from rm_gym.policies.runs import expand_runs
from rm_gym.problems.loading import ArrivalsLike, ProblemLike
from rm_gym.results.result import Result
from rm_gym.studies.sweeps.axes import (
    Axes,
    Cell,
    CellKey,
    cell_label,
    cells_of,
    checked_axes,
    key_of,
)
from rm_gym.studies.sweeps.grid import Sweep
from rm_gym.studies.sweeps.notes import merged_notes, notes_on_fractions
from rm_gym.studies.sweeps.option_axes import CellPolicies, is_option_axis
from rm_gym.studies.sweeps.problem_axes import CellExperiments, ProblemFunction
from rm_gym.support.errors import InputError, PolicyError, with_caution_labels
from rm_gym.support.terminal import Advance, announce_compiling, progress_bar
from rm_gym.support.tracebacks import with_short_tracebacks


class CheckedCell(NamedTuple):
    """A cell that is ready to be played."""

    values: Cell
    experiment: Experiment
    players: dict[str, object]  # the policies by name, with an entry for each run of a `Runs`
    players_by_policy: dict[str, list[str]]  # for each policy, its names in `players`

    @property
    def requests_per_episode(self) -> int:
        """About how many requests an episode has, which is the measure of progress."""
        return max(round(self.experiment.source.mean_requests), 1)


class PlayedCell(NamedTuple):
    """What came of a cell."""

    values: Cell
    result: Result | None  # None if every policy refused
    refusals: list[InputError]


@with_short_tracebacks
def sweep(
    problem: ProblemLike | ProblemFunction = "reiman-wang",
    policies: Policies = DEFAULT_POLICIES,
    over: Mapping[str, Iterable[Any]] | None = None,
    episodes: int | None = None,
    seed: int = 0,
    scale: float = 1,
    *,
    arrivals: ArrivalsLike | None = None,
    forecast: ProblemLike | None = None,
    forecast_scale: float = 1,
    integer: bool = False,
    gap: bool = False,
    exact: bool = False,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool = False,
    split: SplitName = "evaluation",
) -> Sweep:
    """Evaluate the policies for every combination of the values of some settings.

    Each setting is an *axis*, and each combination a *cell*. A cell's result is exactly what
    `evaluate` gives for that problem with the same seed. A policy that cannot play some cell leaves
    a gap there, and a note gives the reason.

    The name of an axis is one of these:

    - "scale" or "forecast_scale", as in `evaluate`.
    - "demand_scale" or "capacity_scale", a factor on the demand alone or the capacities alone.
    - A policy and one of its options, such as "t2.alpha". The policy can be a rule of your own.
    - A keyword of the function `problem`, or of a built-in problem's generator, such as "load".

    Args:
        problem: A built-in problem's name, a file, a `Problem`, or a function that returns one.
        policies: One policy, a list or a dict of them, as `evaluate` takes.
        over: The values of each axis, by its name, as in `{"load": [1.0, 1.2, 1.6]}`. It is
            required. A value is a number, a text, or a list of those.
        episodes: How many episodes to play in each cell. The default is 1,000, or all of
            `arrivals`.
        seed: The seed of the episodes, which all cells share.
        scale: A factor on the capacities and the demand of every cell.
        arrivals: A request log or a list of episodes, to replay in every cell.
        forecast: The demand that the policies should expect, as in `evaluate`. If it is a problem,
            the axis "demand_scale" leaves it as it is.
        forecast_scale: A factor on the demand that the policies expect.
        integer: Whether hindsight is the optimum in whole sales.
        gap: Whether each result also has the gap to the tightest upper bound on revenue.
        exact: Whether to do as `gap` does, with the exact optimum among the bounds.
        workers: How many local cores to use. The result does not depend on it.
        scheduler: A Dask scheduler's address, or a Dask client, to run on instead of local cores.
        progress: Whether to show progress on stderr.
        split: Which set of episodes to sample. Choose a policy's options on "validation".

    Returns:
        A `Sweep`, with the `Result` of each cell. Print it to see a table.

    Raises:
        InputError: If an argument or any cell cannot be used, which is found before the first cell
            is played. Also if no policy can play any cell.
        PolicyError: If a policy of your own fails. The message names the cell.
        ImportError: If `scheduler` is an address, and the `cluster` extra is not installed.

    Warns:
        InputWarning: Where `evaluate` does.

    Example:
        Accepting everyone loses nothing while demand is low, and more as it grows.

        >>> import rm_gym
        >>> over = {"demand_scale": [0.25, 1, 2]}
        >>> study = rm_gym.sweep("two-class", ["fcfs", "t2"], over, episodes=100)
        >>> [round(regret.mean) for regret in study.estimates("fcfs").values()]
        [0, 536, 1306]
    """
    if progress:
        announce_compiling()
    named = name_policies(policies)
    axes = checked_axes(over)
    options = {
        "episodes": episodes,
        "seed": seed,
        "scale": scale,
        "arrivals": arrivals,
        "forecast": forecast,
        "forecast_scale": forecast_scale,
        "integer": integer,
        "gap": gap,
        "exact": exact,
        "split": split,
    }
    cells = check_cells(problem, named, axes, options)
    played = list(play_cells(cells, workers, scheduler, progress, may_leave_gaps=True))
    results = results_by_key(played)
    if not results:
        raise played[0].refusals[0]
    notes = merged_notes((cell.values, _notes_on(cell)) for cell in played)
    return Sweep(axes, list(named), results, notes)


def check_cells(
    problem: ProblemLike | ProblemFunction,
    policies: Mapping[str, object],
    axes: Axes,
    options: dict[str, Any],
) -> list[CheckedCell]:
    """Make every cell ready to play. `options` are the keywords of `new_experiment`."""
    for policy in policies.values():
        if isinstance(policy, str | os.PathLike):
            check_spelling(policy)
    option_axes = {axis: values for axis, values in axes.items() if is_option_axis(axis)}
    problem_axes = [axis for axis in axes if axis not in option_axes]
    experiments = CellExperiments(problem, problem_axes, options)
    cell_policies = CellPolicies(policies, option_axes)
    checked = []
    for cell in cells_of(axes):
        with _naming(cell):
            players, players_by_policy = expand_runs(cell_policies.of(cell))
            checked.append(CheckedCell(cell, experiments.of(cell), players, players_by_policy))
    return checked


def play_cells(
    cells: list[CheckedCell], workers: int, scheduler: Any, progress: bool, may_leave_gaps: bool
) -> Iterator[PlayedCell]:
    """Play the cells in turn. Unless it `may_leave_gaps`, a policy's refusal is an error."""
    workers = check_workers(workers)
    total = sum(cell.experiment.episodes * cell.requests_per_episode for cell in cells)
    with dask_client_for(scheduler) as client:
        _work_out_bounds(cells, progress)
        with progress_bar("Expected requests", total, progress) as advance:
            for cell in cells:
                with _naming(cell.values):
                    yield _play(cell, workers, client, advance, may_leave_gaps)


def results_by_key(played: Iterable[PlayedCell]) -> dict[CellKey, Result]:
    """Return the results of the cells that some policy played."""
    return {key_of(cell.values): cell.result for cell in played if cell.result is not None}


def _work_out_bounds(cells: list[CheckedCell], progress: bool) -> None:
    """Find any bounds before the first cell is played, since the exact optimum can be refused."""
    bounded = [cell for cell in cells if cell.experiment.gap]
    with progress_bar("Bounds", len(bounded), progress and bool(bounded)) as advance:
        for cell in bounded:
            with _naming(cell.values):
                _ = cell.experiment.bounds  # The experiment keeps them.
            advance(1)


def _play(
    cell: CheckedCell, workers: int, client: Any, advance: Advance, may_leave_gaps: bool
) -> PlayedCell:
    experiment = cell.experiment
    loaded: dict[str, LoadedPolicy] = {}
    playing_policies = {}
    refusals = []
    for policy, names in cell.players_by_policy.items():
        try:
            # If one run of a `Runs` refuses, the whole policy sits out.
            loaded |= {name: experiment.plan(name, cell.players[name]) for name in names}
        except InputError as refusal:
            if not may_leave_gaps:
                raise
            refusals.append(refusal)
        else:
            playing_policies[policy] = names

    def count_episodes(episodes: int) -> None:
        advance(episodes * cell.requests_per_episode)

    if not loaded:
        count_episodes(experiment.episodes)
        return PlayedCell(cell.values, None, refusals)
    result = experiment.play(loaded, playing_policies, workers, client, count_episodes)
    return PlayedCell(cell.values, result, refusals)


@contextmanager
def _naming(cell: Cell) -> Iterator[None]:
    """Begin the message of a user's error in the block with the cell that it concerns."""
    try:
        yield
    except (InputError, PolicyError) as error:
        error.args = (f"At {cell_label(cell)}: {error}",)
        raise


def _notes_on(cell: PlayedCell) -> list[str]:
    notes = [f"{refusal} It has no result there." for refusal in cell.refusals]
    result = cell.result
    if result is not None:
        notes += with_caution_labels(result.notes, result.cautions)
        if not result.integer:
            notes += notes_on_fractions(result.problem)
    return notes
