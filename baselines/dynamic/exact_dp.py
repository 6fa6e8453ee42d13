"""The optimal policy, by dynamic programming over all capacity vectors.

Per-period demand is solved exactly. For Poisson demand the Bellman equation is an ODE in time,
which Heun's method solves with an error that falls as 1 / steps².
"""

import math
from typing import NamedTuple

import numpy as np

from rm_gym.compiling import inline, vectorised
from rm_gym.lp.planner import TIE
from rm_gym.model.demand import Periods
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.grids import (
    CapacityGrid,
    TimeGrid,
    capacity_grid,
    check_markov,
    has_memoryless_demand,
    level_of,
    time_grid,
)
from rm_gym.model.problem import Problem, demand_curve_of, per_problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Floats, Ints, frozen
from rm_gym.support.errors import InputError, whole_number

_MOST_CELLS = 120_000_000  # 1 GB of values
_FEWEST_SNAPSHOTS = 40
_MOST_UPDATES = 1e11
_CHEAP_UPDATES = 2e8


class StateSpace(NamedTuple):
    prices: Floats
    capacity: CapacityGrid
    strides: Ints  # [resource] a state's number is the sum of levels times strides


class ExactDP(NamedTuple):
    space: StateSpace
    times: Floats  # [snapshot] from 0 to 1
    values: Floats  # [snapshot, state] expected revenue after that time

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        space, j = self.space, request.customer_class
        state = 0
        for resource in range(len(ledger.remaining)):
            state += level_of(space.capacity, resource, ledger.remaining) * space.strides[resource]
        if not _fits(space, j, state):
            return False
        after_sale = state - _shift(space, j)
        later = max(piece_at(self.times, request.time), 1)
        weight = (self.times[later] - request.time) / (self.times[later] - self.times[later - 1])
        cost = weight * (self.values[later - 1, state] - self.values[later - 1, after_sale])
        cost += (1.0 - weight) * (self.values[later, state] - self.values[later, after_sale])
        covered: bool = request.price * (1.0 + TIE) >= cost
        return covered


@inline
def _fits(space: StateSpace, j: int, state: int) -> bool:
    grid = space.capacity
    for entry in range(grid.usage.starts[j], grid.usage.starts[j + 1]):
        resource = grid.usage.resources[entry]
        if state // space.strides[resource] % (grid.levels[resource] + 1) < grid.takes[entry]:
            return False
    return True


@inline
def _shift(space: StateSpace, j: int) -> int:
    """How far a sale of class j lowers the state's number."""
    grid, shift = space.capacity, 0
    for entry in range(grid.usage.starts[j], grid.usage.starts[j + 1]):
        shift += grid.takes[entry] * space.strides[grid.usage.resources[entry]]
    return shift


@vectorised
def _step_back(space: StateSpace, chances: Floats, later: Floats, now: Floats) -> None:
    """Bellman's equation for one period, a line of states along the last resource at a time."""
    grid = space.capacity
    length = grid.levels[-1] + 1
    for line in range(0, len(now), length):
        out, kept = now[line : line + length], later[line : line + length]
        for x in range(length):
            out[x] = kept[x]
        for j in range(len(chances)):
            if chances[j] > 0.0 and _fits(space, j, line + length - 1):
                shift, chance, price = _shift(space, j), chances[j], space.prices[j]
                lowest = shift % length
                gains, if_kept = out[lowest:], kept[lowest:]
                if_sold = later[line + lowest - shift :]
                for x in range(len(gains)):
                    gains[x] += chance * max(price - (if_kept[x] - if_sold[x]), 0.0)


def _time_steps(problem: Problem, states: int, steps: int | None) -> TimeGrid:
    """The periods to step through, once the problem is known to be small enough."""
    fewest = int(problem.rates.sum()) + 1
    updates = 2 * states * problem.num_classes
    if isinstance(problem.demand, Periods):
        if steps is not None:
            raise InputError(f"steps is {steps}, but the demand has its own periods; leave it out.")
        steps = snapshots = problem.demand.periods + 1
    else:
        if steps is None:
            steps = max(3 * fewest, min(5000, int(_CHEAP_UPDATES) // updates))
        steps = max(whole_number("steps", steps, fewest, 10**8), len(demand_curve_of(problem).ends))
        snapshots = _FEWEST_SNAPSHOTS
    if states * snapshots > _MOST_CELLS or updates * steps > _MOST_UPDATES:
        count = f"{states:,}" if states < 10**18 else f"about 10^{math.log10(states):.0f}"
        raise InputError(
            f"The problem has {count} states over {steps:,} time steps, too many to solve "
            "exactly. Use the lagrangian or decomposition policy, and the Lagrangian bound."
        )
    return time_grid(problem, steps)


@per_problem(1)
def _solve(problem: Problem, steps: int | None) -> ExactDP:
    check_markov(problem, "The exact optimum")
    if not has_memoryless_demand(problem):
        raise InputError(
            "The exact optimum needs Poisson, time-varying or per-period demand, in which the past "
            "says nothing of the future. Use decomposition or bayes."
        )
    capacity = capacity_grid(problem)
    states = math.prod((capacity.levels + 1).tolist())
    time = _time_steps(problem, states, steps)
    strides = states // np.cumprod(capacity.levels + 1)
    space = StateSpace(problem.prices, capacity, frozen(strides))
    # Where all steps do not fit in memory, the policy interpolates between those that are kept.
    periods = len(time.ends)
    kept = np.linspace(0, periods, min(periods + 1, _MOST_CELLS // states)).round().astype(np.int64)
    snapshot_of = {period: row for row, period in enumerate(kept.tolist())}
    values = np.zeros((len(kept), states))
    later, now, twice = np.zeros(states), np.zeros(states), np.zeros(states)
    for period in reversed(range(periods)):
        chances = time.probabilities[time.pieces[period]]
        _step_back(space, chances, later, now)
        if not isinstance(problem.demand, Periods):
            # Heun's step is the mean of no step and two Euler steps.
            _step_back(space, chances, now, twice)
            np.add(later, twice, out=now)
            now *= 0.5
        if period in snapshot_of:
            values[snapshot_of[period]] = now
        later, now = now, later
    return ExactDP(space, frozen(np.append(0.0, time.ends)[kept]), frozen(values))


def exact_value(problem: Problem) -> float:
    """The expected revenue of the optimal policy."""
    return float(_solve(problem, None).values[0, -1])


def exact_dp(problem: Problem, *, steps: int | None = None) -> CompiledPolicy:
    """The optimal policy, for problems of up to about three million states."""
    rule = _solve(problem, steps)
    value = float(rule.values[0, -1])
    policy = CompiledPolicy(
        rule, textbook_only=True, note=f"Its expected revenue, as planned, is {value:,.1f}."
    )
    if len(rule.times) == _MOST_CELLS // rule.values.shape[1]:
        return policy.noting(f"To fit in memory, it interpolates between {len(rule.times)} times.")
    return policy
