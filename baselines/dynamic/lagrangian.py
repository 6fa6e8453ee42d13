"""Topaloglu's Lagrangian relaxation.

Each price is split among the class's resources, differently over time. For any split the
resources' values sum to a bound on every policy, and subgradient steps make that bound tight.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.baselines.dynamic.resource_values import (
    Layout,
    Occupancy,
    affordable_passes,
    covers_marginal_values,
    fill_values,
    has_links,
    layout_note,
    move_occupancy,
    new_layout,
    new_occupancy,
    new_table,
    next_period,
    start_occupancy,
)
from rm_gym.baselines.planning.timetable import Timetable, evenly_spaced, is_due
from rm_gym.compiling import by_reference, inline, subroutine, vectorised
from rm_gym.model.grids import check_markov, has_memoryless_demand
from rm_gym.model.network import copy_into, entry_classes
from rm_gym.model.problem import Problem, per_problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request, note_resolve
from rm_gym.support.arrays import Floats, frozen
from rm_gym.support.errors import InputError, whole_number

_PIECES = 50  # How often the split may change, where demand has no periods of its own.
_MOST_ITERATIONS, _ENOUGH_ITERATIONS = 1000, 50
_FIRST_STEP = 0.5
_REFINING_STEP = 0.2


@by_reference
class Relaxation(NamedTuple):
    fares: Floats  # [piece, entry] the split
    values: Floats
    gradient: Floats  # [piece, entry] how often the resource, deciding alone, accepts the class
    weights: Floats  # [piece] periods summed in the gradient
    occupancy: Occupancy


class Lagrangian(NamedTuple):
    layout: Layout
    timetable: Timetable
    refinements: int
    first_fares: Floats
    first_values: Floats
    later: Relaxation

    def start(self) -> None:
        self.timetable.stage[0] = 0

    def accept(self, request: Request, ledger: Ledger) -> bool:
        layout, remaining = self.layout, ledger.remaining
        if is_due(self.timetable, request.time):
            if ledger.resolves[0] == 0:
                for piece in range(len(self.first_fares)):
                    copy_into(self.later.fares[piece], self.first_fares[piece])
            period = next_period(layout, request.time)
            _descend(layout, self.later, remaining, period, self.refinements, _REFINING_STEP)
            note_resolve(ledger, request.time)
        if self.timetable.stage[0] == 0:
            return covers_marginal_values(layout, self.first_values, request, remaining)
        return covers_marginal_values(layout, self.later.values, request, remaining)


@vectorised
def _descend(
    layout: Layout, state: Relaxation, remaining: Floats, period: int, iterations: int, step: float
) -> None:
    """Improve the split from `period` on, and leave the values that go with it."""
    for iteration in range(iterations + 1):
        fill_values(layout, state.fares, remaining, period, state.values)
        if iteration < iterations:
            _find_gradient(layout, state, remaining, period)
            _shift_fares(layout, state, step / math.sqrt(1.0 + iteration))


@subroutine
def _find_gradient(layout: Layout, state: Relaxation, remaining: Floats, first_period: int) -> None:
    starts, time, occupancy = layout.capacity.usage.starts, layout.time, state.occupancy
    state.gradient[:] = 0.0
    state.weights[:] = 0.0
    start_occupancy(layout, remaining, occupancy)
    for period in range(first_period, len(time.ends)):
        piece, later = time.pieces[period], state.values[period + 1]
        state.weights[piece] += 1.0
        copy_into(occupancy.now, occupancy.later)
        for j in range(len(layout.prices)):
            chance = time.probabilities[piece, j]
            if chance > 0.0:
                for entry in range(starts[j], starts[j + 1]):
                    fare = state.fares[piece, entry]
                    state.gradient[piece, entry] += move_occupancy(
                        layout, remaining, entry, fare, chance, later, occupancy
                    )


@inline
def _shift_fares(layout: Layout, state: Relaxation, step: float) -> None:
    """Move price from the resources that accept a class most often to those that do least."""
    starts = layout.capacity.usage.starts
    for piece in range(len(state.weights)):
        if state.weights[piece] > 0.0:
            for j in range(len(layout.prices)):
                gradient = state.gradient[piece, starts[j] : starts[j + 1]]
                fares = state.fares[piece, starts[j] : starts[j + 1]]
                mean = gradient.sum() / len(gradient)
                for part in range(len(fares)):
                    excess = (gradient[part] - mean) / state.weights[piece]
                    fares[part] -= step * layout.prices[j] * excess


def _new_relaxation(layout: Layout, fares: Floats, values: Floats) -> Relaxation:
    gradient, weights = np.zeros(fares.shape), np.zeros(len(fares))
    return Relaxation(fares, values, gradient, weights, new_occupancy(layout))


@per_problem(1)
def relaxation_of(
    problem: Problem, iterations: int | None, periods: int | None
) -> tuple[Layout, Floats, Floats]:
    """The layout, the split and the values at time 0."""
    layout = new_layout(problem, periods, _PIECES)
    usage = layout.capacity.usage
    classes, parts = entry_classes(usage), np.diff(usage.starts)
    if iterations is None:
        iterations = affordable_passes(layout, _MOST_ITERATIONS)
    fares = np.tile(problem.prices[classes] / parts[classes], (len(layout.time.probabilities), 1))
    state = _new_relaxation(layout, fares, new_table(layout))
    iterations = whole_number("iterations", iterations, most=100_000)
    _descend(layout, state, problem.capacities.copy(), 0, iterations, _FIRST_STEP)
    return layout, frozen(state.fares), frozen(state.values)


def lagrangian_bound(problem: Problem) -> float:
    check_markov(problem, "The Lagrangian bound")
    if not has_memoryless_demand(problem):
        raise InputError("The Lagrangian bound needs Poisson, time-varying or per-period demand.")
    layout, _, values = relaxation_of(problem, None, None)
    unconstrained = (problem.prices * problem.rates)[~problem.usage.any(axis=0)].sum()
    return float(values[0, layout.offsets[1:] - 1].sum() + unconstrained)


def bound_notes(problem: Problem) -> list[str]:
    layout = relaxation_of(problem, None, None)[0]
    if (
        has_links(layout)
        and (steps := affordable_passes(layout, _MOST_ITERATIONS)) < _ENOUGH_ITERATIONS
    ):
        return [
            f"For the problem's size, the Lagrangian bound took only {steps} steps; it is loose."
        ]
    return []


def lagrangian(
    problem: Problem,
    *,
    resolves: int = 0,
    iterations: int | None = None,
    refinements: int = 5,
    periods: int | None = None,
) -> CompiledPolicy:
    """A dynamic program per resource, on an optimised split of each price (Topaloglu)."""
    timetable = evenly_spaced(resolves)
    refinements = whole_number("refinements", refinements, most=100_000)
    layout, fares, values = relaxation_of(problem, iterations, periods)
    later = _new_relaxation(layout, fares.copy(), new_table(layout, resolves > 0))
    rule = Lagrangian(layout, timetable, refinements, fares, values, later)
    policy = CompiledPolicy(rule, note=layout_note(problem, layout))
    steps = affordable_passes(layout, _MOST_ITERATIONS)
    if iterations is None and has_links(layout) and steps < _ENOUGH_ITERATIONS:
        return policy.noting(f"For its size, it took only {steps} steps; iterations=... sets them.")
    return policy
