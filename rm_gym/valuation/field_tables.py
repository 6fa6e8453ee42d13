"""Each resource's value by time and level, for networks too large to sweep class by class.

This is a *mean-field* decomposition. Each resource has its own dynamic program, in which a class
offers it the price less the other resources' marginal values, at the levels where those are likely
to be. `offers.py` defines the terms. With V[t, x] the value from period t on at level x, an offer
that takes a units costs c = V[t+1, x] - V[t+1, x - a], and

    V[t, x] = V[t+1, x] + Σ over the offers of chance · max(0, fare - c).

Levels depend on values, and values on levels. The first values charge fixed bid prices for the
other resources. Each *pass* then goes forward in time to find the likely levels, and backward to
find the values again. A *block* is a run of periods for which the offers are gathered only once,
into bins by fare, so that a period costs the same however many classes there are.

There are three mean-field programs. They give slightly different numbers, on which released agents
depend, so they must not be merged.

- This one alone has blocks, and can count the risk of overbooking. The portable observations read
  its tables, and so does the `mean-field` policy on a large network.
- `baselines/dynamic/mean_field.py` has no bins or blocks, and treats every class separately in
  every period. It takes Euler's steps through continuous time, where this one takes Heun's.
- `birth_death.py` is for capacity that comes back. It shares the bins, but makes a single backward
  sweep, and takes the likely levels from their stationary distribution.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, subroutine, vectorised
from rm_gym.model.demand import Periods
from rm_gym.model.grids import CapacityGrid, TimeGrid
from rm_gym.model.network import copy_into
from rm_gym.model.problem import Problem
from rm_gym.support.arrays import Floats, Ints, joined_ranges
from rm_gym.valuation.offers import (
    Offers,
    cell_offsets,
    find_costs,
    gather_offers,
    new_offers,
    offers_above,
)

# A pass's levels get this weight beside those of the passes before. With a weight of 1, the passes
# can swing between two answers.
DAMPING = 0.5
_NEGLIGIBLE_CHANCE = 1e-12
_LEAST_SPREAD = 1e-3  # This many units are added to a standard deviation, to keep it above 0.
_MOST_DIFFUSION = 0.4  # Above 0.5, a step of diffusion would be unstable.


class OverbookingRisk(NamedTuple):
    """What the tables need to know where a resource's lowest levels stand for overbooking."""

    headroom: Floats  # [resource] how far level 0 lies beyond the true capacity
    denial_costs: Floats  # [resource] the cost of each unit that is turned away at time 1
    final_spreads: Floats  # [resource] the standard deviation of the use by those who come
    # [equal span of time, resource] the variance that cancellations add to the expected use, per
    # unit of time and per unit in use
    variance_rates: Floats


@by_reference
class BinnedProgram(NamedTuple):
    """The values and the likely levels, which the passes improve in turn."""

    offers: Offers
    class_chances: Floats  # [piece, class] the chance of a request in one period
    block_pieces: Ints  # [block] the piece of the horizon that holds the block
    block_starts: Ints  # [block + 1] each block's first period, then the number of periods
    is_continuous: bool  # whether the periods only stand in for continuous time
    offsets: Ints  # [resource + 1] each resource's first cell, then the number of cells
    # [period, resource] the variance that the period adds to the level, per level in use; it is
    # empty without an `OverbookingRisk`
    level_variances: Floats
    table: Floats  # [period + 1, cell] V
    level_chances: Floats  # [block + 1, cell] at the block's start, averaged over the passes
    # The rest is work space, by cell.
    after_one_step: Floats  # the values one Euler step back
    after_two_steps: Floats  # the values two Euler steps back
    occupancy: Floats  # the chance of each level, as this pass goes forward
    earlier_occupancy: Floats  # the same at the start of the period


def binned_values(
    problem: Problem,
    capacity: CapacityGrid,
    time: TimeGrid,
    bid_prices: Floats,
    passes: int,
    blocks: int,
    risk: OverbookingRisk | None = None,
) -> Floats:
    """Return the values V as [period + 1, cell], after `passes` passes from the `bid_prices`.

    The offers lag by half a block, and that error adds up over the passes. Many passes therefore
    need many `blocks`.
    """
    program = _new_program(problem, capacity, time, bid_prices, blocks)
    if risk is not None:
        program = program._replace(level_variances=_level_variances(capacity, time, risk))
        program.table[-1] = _final_values(capacity, risk)
    _find_values(program, False)  # The offers keep the costs that the bid prices gave them.

    # If no class uses two resources, no offer depends on a level, and passes would change nothing.
    has_linked_resources = np.diff(capacity.usage.starts).max() > 1
    if has_linked_resources:
        full_capacity_cells = program.offsets[1:] - 1
        for pass_number in range(passes):
            program.occupancy[:] = 0.0
            program.occupancy[full_capacity_cells] = 1.0
            weight = 1.0 if pass_number == 0 else DAMPING  # The first has nothing to average with.
            _find_likely_levels(program, weight)
            _find_values(program, True)
    return program.table


def _new_program(
    problem: Problem, capacity: CapacityGrid, time: TimeGrid, bid_prices: Floats, blocks: int
) -> BinnedProgram:
    offsets = cell_offsets(capacity)
    num_cells = offsets[-1]
    num_periods = len(time.ends)
    # A block must lie within one piece, where the classes' chances do not change.
    even_cuts = np.linspace(0, num_periods, blocks + 1).round().astype(np.int64)
    piece_starts = np.flatnonzero(np.diff(time.pieces)) + 1
    block_starts = np.union1d(even_cuts, piece_starts)
    return BinnedProgram(
        offers=new_offers(problem.prices, capacity, bid_prices),
        class_chances=time.probabilities,
        block_pieces=time.pieces[block_starts[:-1]],
        block_starts=block_starts,
        is_continuous=not isinstance(problem.demand, Periods),
        offsets=offsets,
        level_variances=np.zeros((0, 0)),
        table=np.zeros((num_periods + 1, num_cells)),
        level_chances=np.zeros((len(block_starts), num_cells)),
        after_one_step=np.zeros(num_cells),
        after_two_steps=np.zeros(num_cells),
        occupancy=np.zeros(num_cells),
        earlier_occupancy=np.zeros(num_cells),
    )


def _level_variances(capacity: CapacityGrid, time: TimeGrid, risk: OverbookingRisk) -> Floats:
    """Convert the risk's rates of variance to periods and levels, as [period, resource]."""
    num_spans = len(risk.variance_rates)
    span_of_period = np.minimum(time.ends * num_spans, num_spans - 1).astype(np.int64)
    period_lengths = np.diff(time.ends, prepend=0.0)[:, None]
    variances: Floats = risk.variance_rates[span_of_period] * period_lengths / capacity.units
    return variances


def _final_values(capacity: CapacityGrid, risk: OverbookingRisk) -> Floats:
    """Return each cell's value at time 1, which is minus the expected cost of denials.

    The use by those who come is taken as normal. If its mean is z standard deviations above the
    capacity, the expected overflow is z · Φ(z) + φ(z) standard deviations.
    """
    from scipy.special import ndtr

    levels, resources = joined_ranges(
        np.zeros_like(capacity.levels), capacity.levels + 1
    )  # by cell
    # A resource that no class uses has an infinite unit.
    units = np.nan_to_num(capacity.units, posinf=1.0)[resources]
    spreads = risk.final_spreads[resources] + _LEAST_SPREAD * units
    z = (risk.headroom[resources] - levels * units) / spreads
    overflow = z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    values: Floats = -risk.denial_costs[resources] * spreads * overflow
    return values


@vectorised
def _find_values(program: BinnedProgram, renews_costs: bool) -> None:
    """Go backward in time, and fill the table of values.

    With `renews_costs`, each block's offers follow the likely levels and values at its end.
    """
    after_one_step = program.after_one_step
    after_two_steps = program.after_two_steps
    for block in range(len(program.block_pieces) - 1, -1, -1):
        if renews_costs:
            _find_costs_at_start(program, block + 1)
        gather_offers(program.offers, program.class_chances[program.block_pieces[block]])
        first_period = program.block_starts[block]
        last_period = program.block_starts[block + 1] - 1
        for period in range(last_period, first_period - 1, -1):
            values = program.table[period]
            later_values = program.table[period + 1]
            _step_back(program, later_values, after_one_step)
            if program.is_continuous:
                # Heun's step is the mean of no step and two Euler steps.
                _step_back(program, after_one_step, after_two_steps)
                for cell in range(len(values)):
                    values[cell] = 0.5 * (later_values[cell] + after_two_steps[cell])
            else:
                copy_into(values, after_one_step)
            if len(program.level_variances) > 0:
                _diffuse_values(program, period)


@subroutine
def _step_back(program: BinnedProgram, later_values: Floats, values: Floats) -> None:
    """Fill `values` by one Euler step back from `later_values`, under the gathered offers."""
    offers = program.offers
    copy_into(values, later_values)
    for group, take in enumerate(offers.group_takes):
        for cell in range(offers.first_cells[group] + take, offers.end_cells[group]):
            cost = later_values[cell] - later_values[cell - take]
            chance, revenue = offers_above(offers, group, cost)
            values[cell] += revenue - chance * cost


@subroutine
def _diffuse_values(program: BinnedProgram, period: int) -> None:
    """Smooth one period's values, since cancellations move the levels at random.

    A random move with mean 0 adds half its variance times the second difference of the values.
    """
    values = program.table[period]
    for resource, variance in enumerate(program.level_variances[period]):
        first_cell = program.offsets[resource]
        top_cell = program.offsets[resource + 1] - 1
        old_value_below = values[first_cell]
        for cell in range(first_cell + 1, top_cell):
            second_difference = old_value_below - 2.0 * values[cell] + values[cell + 1]
            old_value_below = values[cell]
            levels_in_use = top_cell - cell
            values[cell] += min(0.5 * variance * levels_in_use, _MOST_DIFFUSION) * second_difference


@vectorised
def _find_likely_levels(program: BinnedProgram, weight: float) -> None:
    """Go forward in time from `program.occupancy`, and average the levels in with `weight`."""
    offers = program.offers
    occupancy = program.occupancy
    earlier_occupancy = program.earlier_occupancy
    num_blocks = len(program.block_pieces)
    for block in range(num_blocks + 1):
        level_chances = program.level_chances[block]
        for cell in range(len(occupancy)):
            level_chances[cell] += weight * (occupancy[cell] - level_chances[cell])
        if block == num_blocks:  # The last row is for time 1, and no periods follow it.
            return
        _find_costs_at_start(program, block)
        gather_offers(offers, program.class_chances[program.block_pieces[block]])
        for period in range(program.block_starts[block], program.block_starts[block + 1]):
            later_values = program.table[period + 1]
            copy_into(earlier_occupancy, occupancy)
            for group, take in enumerate(offers.group_takes):
                for cell in range(offers.first_cells[group] + take, offers.end_cells[group]):
                    if earlier_occupancy[cell] > _NEGLIGIBLE_CHANCE:
                        cost = later_values[cell] - later_values[cell - take]
                        sale_chance, _ = offers_above(offers, group, cost)
                        moved = sale_chance * earlier_occupancy[cell]
                        occupancy[cell] -= moved
                        occupancy[cell - take] += moved


@inline
def _find_costs_at_start(program: BinnedProgram, block: int) -> None:
    """Set the offers' costs from the likely levels and the values at the start of a block."""
    values = program.table[program.block_starts[block]]
    find_costs(program.offers, program.level_chances[block], values)
