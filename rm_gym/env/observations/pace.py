"""The "features" observation, which adds to "flat" how each resource stands against its pace.

For L resources and J classes, the vector holds these numbers in order:

| Length | Content |
|---|---|
| L + 1 + J | The shares left, the time to go and the one-hot class, as in "flat". |
| L | Each resource's surplus. |
| L | Each resource's log ratio. |
| 1 | The class's price over the mean price of all classes. |
| L | The class's usage of each resource, over the largest usage of it. |
| any | The extras, which the kind of problem adds. |

A resource's *pace* is the capacity that a good seller would have left by now. On a textbook problem
that is its capacity times the share of its expected demand that is still to come. Then

    surplus = (remaining − pace) / √(pace + 1), clipped to ±5 and halved,
    log ratio = log((remaining + 1) / (pace + 1)).

With 30 units left against a pace of 24, the surplus is 6 / 5 / 2 = 0.6, and the log ratio is
log(31 / 25) = 0.22.
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import by_reference, inline, vectorised
from rm_gym.compiling.bits import unsigned
from rm_gym.env.observations.flat import inverse_capacities_of, write_state
from rm_gym.kinds import Kind
from rm_gym.kinds.shared.extras import Extras
from rm_gym.model.demand_curve import DemandCurve, fill_demand_after
from rm_gym.model.logarithm import RELATIVE_ERROR, series_log
from rm_gym.model.network import Usage, copy_into, entry_span, sparse_usage
from rm_gym.model.problem import Problem, largest_usage_of
from rm_gym.simulation.books import Books, has_request
from rm_gym.support.arrays import Floats, Ints, Singles, frozen

_SURPLUS_CLIP = 5.0
_LOG_RATIO_BOUND = 40.0  # No capacity that is allowed reaches it; it only keeps the space finite.
_CELLS_PER_BLOCK = 256  # A block's work space then stays in the processor's fastest cache.


@by_reference
class PaceBlock(NamedTuple):
    """Work space for a block of lanes, whose roots and logarithms one vectorised loop computes."""

    free_capacity: Floats  # [row, resource] what is left, as the extras may correct it
    paces: Floats  # [row, resource]
    surpluses: Singles  # [row, resource]
    log_ratios: Singles  # [row, resource]


@by_reference
class PaceObserver(NamedTuple):
    """The `Observer` that writes "features" vectors."""

    inverse_capacities: Floats  # [resource] 1 over its capacity
    pace: DemandCurve  # each resource's pace over time, with resources in the place of classes
    relative_prices: Floats  # [class] its price over the mean price
    relative_usage: Usage  # each use over the largest use of that resource
    extras: Extras
    block: PaceBlock

    def write_vectors(self, books: Books, lanes: Ints, out: Singles) -> None:
        start = write_state(self.inverse_capacities, books, lanes, out)
        block_size = len(self.block.paces)
        for first in range(0, len(lanes), block_size):
            end = first + block_size
            _write_block(self, books, lanes[first:end], out[first:end], start)


def new_pace_observer(kind: Kind) -> PaceObserver:
    forecast = kind.forecast
    resources = forecast.num_resources
    mean_price = forecast.prices.mean() or 1.0
    block_shape = (math.ceil(_CELLS_PER_BLOCK / resources), resources)
    return PaceObserver(
        inverse_capacities=inverse_capacities_of(forecast),
        pace=kind.pace(),
        relative_prices=frozen(forecast.prices / mean_price),
        relative_usage=sparse_usage(
            forecast.usage / largest_usage_of(forecast)[:, None], padded=True
        ),
        extras=kind.new_extras(),
        block=PaceBlock(
            free_capacity=np.zeros(block_shape),
            paces=np.zeros(block_shape),
            surpluses=np.zeros(block_shape, np.float32),
            log_ratios=np.zeros(block_shape, np.float32),
        ),
    )


def pace_ranges(problem: Problem) -> list[tuple[float, float]]:
    """Return the lowest and the highest value of each number that "features" adds to "flat"."""
    resources, classes = problem.usage.shape
    surpluses = [(-_SURPLUS_CLIP / 2, _SURPLUS_CLIP / 2)] * resources
    log_ratios = [(-_LOG_RATIO_BOUND, _LOG_RATIO_BOUND)] * resources
    relative_price = [(0.0, float(classes))]
    relative_usage = [(0.0, 1.0)] * resources
    return surpluses + log_ratios + relative_price + relative_usage


@inline
def _write_block(
    observer: PaceObserver, books: Books, lanes: Ints, out: Singles, start: int
) -> None:
    """Write each lane's row from the column `start` on, for as many lanes as the block holds."""
    block = observer.block
    resources = len(observer.inverse_capacities)
    log_ratios_start = start + resources
    request_start = log_ratios_start + resources
    extras_start = request_start + 1 + resources
    for row in range(len(lanes)):
        lane = unsigned(lanes[row])
        vector = out[row]
        free_capacity = block.free_capacity[row]
        copy_into(free_capacity, books.remaining[lane])
        observer.extras.write_extras(books, lane, vector[extras_start:], free_capacity)
        fill_demand_after(observer.pace, books.time[lane], block.paces[row])
        if has_request(books, lane):
            _write_request(observer, unsigned(books.customer_class[lane]), vector, request_start)

    _compare_with_paces(block, len(lanes) * resources)
    for row in range(len(lanes)):
        for resource in range(resources):
            out[row, unsigned(start + resource)] = block.surpluses[row, resource]
            out[row, unsigned(log_ratios_start + resource)] = block.log_ratios[row, resource]


@inline
def _write_request(observer: PaceObserver, j: int, vector: Singles, start: int) -> None:
    """Write the relative price of class j at `start`, and its relative usage after that."""
    usage = observer.relative_usage
    vector[unsigned(start)] = observer.relative_prices[j]
    for entry in range(*entry_span(usage, j)):
        vector[unsigned(start + 1 + usage.resources[entry])] = usage.amounts[entry]


@vectorised
def _compare_with_paces(block: PaceBlock, cell_count: int) -> None:
    """Work out the surpluses and the log ratios of the block's first cells.

    A log ratio is exactly `math.log` rounded to float32. `series_log` is faster, and rounds to the
    same number unless it lies almost halfway between two float32 values. That happens once in
    millions of cells.
    """
    free_capacity = block.free_capacity.flat
    paces = block.paces.flat
    surpluses = block.surpluses.flat
    log_ratios = block.log_ratios.flat
    for cell in range(cell_count):
        surplus = (free_capacity[cell] - paces[cell]) / math.sqrt(paces[cell] + 1.0)
        surpluses[cell] = min(max(surplus, -_SURPLUS_CLIP), _SURPLUS_CLIP) / 2.0

    is_any_close = False
    for cell in range(cell_count):
        logarithm = series_log(_ratio(free_capacity[cell], paces[cell]))
        rounded = np.float32(logarithm * (1.0 + RELATIVE_ERROR))
        is_any_close |= bool(rounded != np.float32(logarithm * (1.0 - RELATIVE_ERROR)))
        log_ratios[cell] = rounded
    if is_any_close:
        for cell in range(cell_count):
            log_ratios[cell] = math.log(_ratio(free_capacity[cell], paces[cell]))


@inline
def _ratio(free_capacity: float, pace: float) -> float:
    return (max(free_capacity, 0.0) + 1.0) / (pace + 1.0)
