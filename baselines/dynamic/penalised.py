"""A bound tighter than the Lagrangian, by Brown and Smith's information relaxation.

A seller who sees the whole episode is charged, on each resource, for what each period's request
adds to that resource's Lagrangian value beyond its expectation. For anyone who cannot see ahead
the charges have mean 0, so the seer's net revenue bounds every policy.

The seer's problem is relaxed again, by resource. Let m be a request's fare less the resource's
marginal value, and d a shift of its fare. Going back over the requests, the seer's excess over the
Lagrangian value is E[x] = max(E'[x] - max(m, 0), E'[x - a] + d + min(m, 0)). Any shifts that sum
to 0 for each request give a bound, and subgradient steps lower it from the Lagrangian's.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.dynamic.lagrangian import lagrangian_bound, relaxation_of
from rm_gym.baselines.dynamic.resource_values import Layout, has_links
from rm_gym.compiling import by_reference, inline, vectorised
from rm_gym.model.network import entry_classes
from rm_gym.model.problem import Problem
from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import Floats, Ints, Singles
from rm_gym.support.background import stop_flag
from rm_gym.support.errors import InputError

EPISODES = 200
_MOST_STEPS, _FEWEST_STEPS = 300, 30
_AFFORDABLE_UPDATES = 2e10
_FIRST_STEP, _LAST_STEP, _MOMENTUM = 0.02, 0.0004, 0.9  # steps are shares of the price


@by_reference
class Foresight(NamedTuple):
    """A part is one resource of one request. Rows of `margins` and `excess` are by level."""

    firsts: Ints  # [request + 1] of its parts
    prices: Floats  # [request]
    takes: Ints  # [part]
    next_parts: Ints  # [part] on the same resource; after its last, a row of zeros
    levels: Ints  # [part] of its resource
    openings: Ints  # the first part on each resource that has any
    margins: Singles  # [part, level]
    excess: Singles  # [part + 1, level]
    shifts: Floats  # [part]
    directions: Floats  # [part]
    sold: Floats  # [part] by its resource, deciding alone


def penalised_values(problem: Problem, seed: int) -> Floats:
    """One value per sampled episode. Their expectation bounds every policy's revenue."""
    # Without links the relaxation is exact, and there is nothing to tighten.
    bound, (layout, fares, values) = lagrangian_bound(problem), relaxation_of(problem, None, None)
    if not has_links(layout):
        return np.full(2, bound)
    usage, time = layout.capacity.usage, layout.time
    updates = problem.rates[entry_classes(usage)].sum() * (layout.capacity.levels.max() + 100.0)
    steps = int(min(_AFFORDABLE_UPDATES / EPISODES / (updates + 1), _MOST_STEPS))
    cumulative = time.probabilities.cumsum(axis=1)
    if steps < _FEWEST_STEPS or cumulative.max() > 1 + 1e-6:
        raise InputError("The problem is too large for it.")
    excesses = np.zeros(EPISODES)
    for episode in range(EPISODES):
        if stop_flag()[0]:
            break
        # Episodes are drawn in the tables' own periods, in which alone the charges have mean 0.
        draws = uniforms((seed * EPISODES + episode) % 2**64, len(time.ends))
        classes = (draws[:, None] >= cumulative[time.pieces]).sum(axis=1)
        periods = np.flatnonzero(classes < problem.num_classes)
        excesses[episode] = _descend(
            _new_foresight(layout, fares, values, periods, classes[periods]),
            steps,
        )
    return bound + excesses


def _new_foresight(
    layout: Layout, fares: Floats, values: Floats, periods: Ints, classes: Ints
) -> Foresight:
    capacity, starts = layout.capacity, layout.capacity.usage.starts.astype(np.int64)
    counts = np.diff(starts)[classes]
    firsts = np.append(0, np.cumsum(counts))
    entries = np.arange(firsts[-1]) + (starts[classes] - firsts[:-1]).repeat(counts)
    resources = capacity.usage.resources[entries]
    takes = capacity.takes[entries]
    periods = periods.repeat(counts)
    levels = capacity.levels[resources]
    offsets = layout.offsets[resources][:, None]
    within = np.minimum(np.arange(capacity.levels.max() + 1), levels[:, None])
    rows = periods[:, None] + 1
    marginal = (
        values[rows, offsets + within]
        - values[rows, offsets + np.maximum(within - takes[:, None], 0)]
    )
    margins = (fares[layout.time.pieces[periods], entries][:, None] - marginal).astype(np.float32)
    order = np.argsort(resources, kind="stable")
    is_opening = np.diff(resources[order].astype(np.int64), prepend=-1) > 0
    next_parts = np.full(len(order), len(order))
    next_parts[order[:-1]] = np.where(is_opening[1:], len(order), order[1:])
    excess = np.zeros((len(order) + 1, margins.shape[1]), np.float32)
    shifts, directions, sold = np.zeros((3, len(order)))
    return Foresight(
        firsts,
        layout.prices[classes],
        takes,
        next_parts,
        levels,
        order[is_opening],
        margins,
        excess,
        shifts,
        directions,
        sold,
    )


@vectorised
def _descend(sight: Foresight, steps: int) -> float:
    """The lowest excess that is found."""
    lowest = 0.0
    for step in range(steps):
        _fill_excess(sight)
        lowest = min(lowest, _follow_best(sight))
        length = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (step / steps)
        for request, price in enumerate(sight.prices):
            first, end, total = sight.firsts[request], sight.firsts[request + 1], 0.0
            for part in range(first, end):
                total += sight.sold[part]
            for part in range(first, end):
                sight.directions[part] *= _MOMENTUM
                sight.directions[part] += total / (end - first) - sight.sold[part]
                sight.shifts[part] += length * price * sight.directions[part]
    return lowest


@inline
def _fill_excess(sight: Foresight) -> None:
    zero = np.float32(0.0)
    for part in range(len(sight.takes) - 1, -1, -1):
        take, end, shift = sight.takes[part], sight.levels[part] + 1, np.float32(sight.shifts[part])
        now, later = sight.excess[part], sight.excess[sight.next_parts[part]]
        for level in range(min(take, end)):
            now[level] = later[level]
        out, if_kept, margins = now[take:end], later[take:end], sight.margins[part, take:end]
        for x in range(len(out)):
            out[x] = max(if_kept[x], later[x] + shift + margins[x]) - max(margins[x], zero)


@inline
def _follow_best(sight: Foresight) -> float:
    """Note what each resource sells, and return their summed excess."""
    total = 0.0
    for part in sight.openings:
        level = sight.levels[part]
        total += sight.excess[part, level]
        while part < len(sight.takes):
            later, take = sight.excess[sight.next_parts[part]], sight.takes[part]
            sells = (
                level >= take
                and later[level - take] + sight.shifts[part] + sight.margins[part, level]
                > later[level]
            )
            sight.sold[part] = sells
            level -= take * sells
            part = sight.next_parts[part]
    return total
