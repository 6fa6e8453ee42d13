"""A bound tighter than the Lagrangian, by Brown and Smith's information relaxation.

Imagine a seller who sees the whole episode in advance, but must pay a penalty. On each resource,
the penalty is what each period's request adds to that resource's Lagrangian value, beyond its
expectation. The penalties have mean 0 for anyone who cannot see ahead, so this seller's expected
revenue, less the penalties, bounds every policy. The expectation is estimated from 200 episodes.

That seller's problem is too hard to solve, so it too is relaxed, and each resource decides alone. A
*claim* is one request's use of one resource, of which it takes a units. Its *margin* m is its fare
less the resource's marginal value, and d is a *shift* of its fare. The *excess* E[x] is how much
the seller earns beyond the Lagrangian value, from one claim on and with x units left. With E' the
excess from the resource's next claim on,

    E[x] = max(E'[x], E'[x - a] + d + m) - max(m, 0).

Any shifts that sum to 0 over each request's claims give a bound: the Lagrangian bound, plus the sum
of the resources' excesses. With no shifts the excess is 0. Subgradient steps then lower it, by
shifting fare from the resources that sell to a request to those that do not.

`resource_values.py` defines the other terms.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.baselines.dynamic.lagrangian import PriceSplit, lagrangian_bound, optimised_split
from rm_gym.baselines.dynamic.resource_values import TableGrid, has_linked_resources
from rm_gym.compiling import by_reference, inline, vectorised
from rm_gym.model.network import entry_classes
from rm_gym.model.problem import Problem
from rm_gym.model.streams import uniforms
from rm_gym.support.arrays import Floats, Ints, Singles, joined_ranges
from rm_gym.support.background import stop_flag
from rm_gym.support.errors import InputError

_EPISODES = 200
_MOST_ITERATIONS = 300
_FEWEST_ITERATIONS = 30
_AFFORDABLE_UPDATES = 2e10  # An update finds the excess of one claim at one level.
_UPDATES_TO_START_A_LOOP = 100.0  # A loop over a claim's levels has about this fixed cost.
_CHANCE_TOLERANCE = 1e-6  # A period's chances may sum to this much over 1, through rounding.
# A step is a share of the request's price. Steps shrink geometrically from the first to the last.
_FIRST_STEP = 0.02
_LAST_STEP = 0.0004
_MOMENTUM = 0.9


@by_reference
class ForeseenEpisode(NamedTuple):
    """One episode's claims in order of arrival, and the search for their best shifts."""

    claim_starts: Ints  # [request + 1] each request's first claim, then the number of claims
    prices: Floats  # [request]
    takes: Ints  # [claim] a
    capacities: Ints  # [claim] the level at which its resource starts the episode
    next_claims: Ints  # [claim] the next on the same resource, or else the number of claims
    first_claims: Ints  # the first claim on each resource that has any
    margins: Singles  # [claim, level] m
    excess: Singles  # [claim + 1, level] E; the last row stays 0, and follows every last claim
    shifts: Floats  # [claim] d
    directions: Floats  # [claim] the direction of the shift's latest step, with its momentum
    sold: Floats  # [claim] 1 if its resource, deciding alone, sells to it, or else 0


def penalised_values(problem: Problem, seed: int) -> Floats:
    """Return a value for each sampled episode. The values' expectation bounds every policy."""
    bound = lagrangian_bound(problem)
    split = optimised_split(problem, None, None)
    if not has_linked_resources(split.grid):
        # The Lagrangian bound is exact here. Two equal values give it a standard error of 0.
        return np.full(2, bound)

    time = split.grid.time
    iterations = _affordable_iterations(problem, split.grid)
    cumulative_chances = time.probabilities.cumsum(axis=1)
    has_crowded_periods = cumulative_chances.max() > 1 + _CHANCE_TOLERANCE
    if iterations < _FEWEST_ITERATIONS or has_crowded_periods:
        raise InputError("The problem is too large for it.")

    excesses = np.zeros(_EPISODES)
    for number in range(_EPISODES):
        if stop_flag()[0]:
            break
        # The penalties have mean 0 only for requests that are drawn in the tables' own periods.
        draws = uniforms((seed * _EPISODES + number) % 2**64, len(time.ends))
        # A draw beyond the chances of all classes is a period without a request.
        classes = (draws[:, None] >= cumulative_chances[time.pieces]).sum(axis=1)
        periods = np.flatnonzero(classes < problem.num_classes)
        episode = _new_episode(split, periods, classes[periods])
        excesses[number] = _lowest_excess(episode, iterations)
    return bound + excesses


def _affordable_iterations(problem: Problem, grid: TableGrid) -> int:
    """Return how many subgradient steps each episode can be given."""
    expected_claims = problem.rates[entry_classes(grid.capacity.usage)].sum()
    updates_per_claim = grid.capacity.levels.max() + _UPDATES_TO_START_A_LOOP
    updates_per_iteration = expected_claims * updates_per_claim
    return int(min(_AFFORDABLE_UPDATES / _EPISODES / (updates_per_iteration + 1), _MOST_ITERATIONS))


def _new_episode(split: PriceSplit, periods: Ints, classes: Ints) -> ForeseenEpisode:
    """Lay out the claims of the requests that arrive in `periods` and belong to `classes`."""
    capacity = split.grid.capacity
    entry_starts = capacity.usage.starts.astype(np.int64)
    claims_per_request = np.diff(entry_starts)[classes]
    entries, requests = joined_ranges(entry_starts[classes], claims_per_request)  # by claim
    resources = capacity.usage.resources[entries]
    margins = _claim_margins(split, periods[requests], entries)
    first_claims, next_claims = _link_claims(resources.astype(np.int64))
    num_claims, num_levels = margins.shape
    return ForeseenEpisode(
        claim_starts=np.append(0, np.cumsum(claims_per_request)),
        prices=split.grid.prices[classes],
        takes=capacity.takes[entries],
        capacities=capacity.levels[resources],
        next_claims=next_claims,
        first_claims=first_claims,
        margins=margins,
        excess=np.zeros((num_claims + 1, num_levels), np.float32),
        shifts=np.zeros(num_claims),
        directions=np.zeros(num_claims),
        sold=np.zeros(num_claims),
    )


def _claim_margins(split: PriceSplit, periods: Ints, entries: Ints) -> Singles:
    """Return m as [claim, level], given each claim's period and entry."""
    grid = split.grid
    resources = grid.capacity.usage.resources[entries]
    # All rows are as long as the largest resource needs. Levels out of a resource's range are
    # clipped to it, and their margins are never read.
    all_levels = np.arange(grid.capacity.levels.max() + 1)
    levels = np.minimum(all_levels, grid.capacity.levels[resources][:, None])
    levels_after_sale = np.maximum(levels - grid.capacity.takes[entries][:, None], 0)

    first_cells = grid.offsets[resources][:, None]
    next_periods = periods[:, None] + 1
    if_kept = split.table[next_periods, first_cells + levels]
    if_sold = split.table[next_periods, first_cells + levels_after_sale]
    fares = split.fares[grid.time.pieces[periods], entries][:, None]
    margins: Singles = (fares - (if_kept - if_sold)).astype(np.float32)
    return margins


def _link_claims(resources: Ints) -> tuple[Ints, Ints]:
    """Return the first claim on each resource, and for each claim the next on its resource."""
    num_claims = len(resources)
    by_resource = np.argsort(resources, kind="stable")
    is_first = np.diff(resources[by_resource], prepend=-1) > 0
    next_claims = np.full(num_claims, num_claims)
    next_claims[by_resource[:-1]] = np.where(is_first[1:], num_claims, by_resource[1:])
    return by_resource[is_first], next_claims


@vectorised
def _lowest_excess(episode: ForeseenEpisode, iterations: int) -> float:
    """Take subgradient steps on the shifts, and return the lowest total excess that they meet."""
    lowest = 0.0
    for iteration in range(iterations):
        _fill_excess(episode)
        lowest = min(lowest, _follow_best_sales(episode))
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (iteration / iterations)
        for request, price in enumerate(episode.prices):
            first = episode.claim_starts[request]
            end = episode.claim_starts[request + 1]
            num_sold = 0.0
            for claim in range(first, end):
                num_sold += episode.sold[claim]
            # Each claim is measured against the request's mean, so the shifts keep a sum of 0.
            for claim in range(first, end):
                episode.directions[claim] *= _MOMENTUM
                episode.directions[claim] += num_sold / (end - first) - episode.sold[claim]
                episode.shifts[claim] += step * price * episode.directions[claim]
    return lowest


@inline
def _fill_excess(episode: ForeseenEpisode) -> None:
    """Find E for the present shifts, from the last claim back to the first."""
    zero = np.float32(0.0)  # A plain 0.0 would turn the inner loop to double precision.
    for claim in range(len(episode.takes) - 1, -1, -1):
        take = episode.takes[claim]
        end = episode.capacities[claim] + 1
        shift = np.float32(episode.shifts[claim])
        excess = episode.excess[claim]
        later_excess = episode.excess[episode.next_claims[claim]]
        for level in range(min(take, end)):  # The claim does not fit at these levels.
            excess[level] = later_excess[level]
        # These slices start at level `take`, so `later_excess[x]` is the excess after a sale.
        updated = excess[take:end]
        if_kept = later_excess[take:end]
        margins = episode.margins[claim, take:end]
        for x in range(len(updated)):
            if_sold = later_excess[x] + shift + margins[x]
            updated[x] = max(if_kept[x], if_sold) - max(margins[x], zero)


@inline
def _follow_best_sales(episode: ForeseenEpisode) -> float:
    """Mark the claims that each resource sells to, and return the resources' total excess."""
    total_excess = 0.0
    for claim in episode.first_claims:
        level = episode.capacities[claim]
        total_excess += episode.excess[claim, level]
        while claim < len(episode.takes):
            later_excess = episode.excess[episode.next_claims[claim]]
            take = episode.takes[claim]
            sells = False
            if level >= take:
                shift = episode.shifts[claim]
                if_sold = later_excess[level - take] + shift + episode.margins[claim, level]
                sells = if_sold > later_excess[level]
            episode.sold[claim] = sells
            level -= take * sells  # Multiplying saves a branch that could not be predicted.
            claim = episode.next_claims[claim]
    return total_excess
