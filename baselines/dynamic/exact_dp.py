"""The optimal policy, by dynamic programming over all vectors of remaining capacity.

A *state* x gives each resource's *level*, the number of whole units that it has left. The value
V[t, x] is the revenue expected from period t on. If class j arrives in period t with chance
p[t, j] and takes a[j] units, Bellman's equation sums over the classes that fit:

    V[t, x] = V[t+1, x] + Σ p[t, j] · max(0, r[j] - (V[t+1, x] - V[t+1, x - a[j]])).

A request is accepted if its price covers the value that its sale gives up.

Per-period demand is solved exactly. For Poisson demand the equation is an ODE in time, which Heun's
method solves in `steps` steps, with an error that falls as 1 / steps². A *snapshot* is the values
of all states at one time. Where not every step's snapshot fits in memory, evenly spaced ones are
kept. The policy interpolates between the two snapshots around a request.

States are numbered with the last resource's level as the lowest digit. For example, with capacities
of 2 and 3 there are 3 · 4 states, the *strides* are 4 and 1, and the levels (1, 2) are state 6.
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

_MOST_STORED_VALUES = 120_000_000  # These take 1 GB.
_FEWEST_SNAPSHOTS = 40
_MOST_UPDATES = 1e11  # An update is one term of the sum, for one state.
_MOST_STEPS = 10**8
_MOST_STATES_TO_PRINT = 10**18  # An error gives a larger number as a power of 10.
# By default there are a few steps for each expected request, and more while they are cheap.
_STEPS_PER_REQUEST = 3
_CHEAP_UPDATES = 200_000_000
_MOST_CHEAP_STEPS = 5000


class StateSpace(NamedTuple):
    """The numbering of the states, and what a sale of each class earns and takes."""

    prices: Floats  # [class]
    capacity: CapacityGrid
    strides: Ints  # [resource] a state's number is the sum of its levels times these


class ExactDP(NamedTuple):
    """The rule that accepts a request if its price covers the value that its sale gives up."""

    space: StateSpace
    times: Floats  # [snapshot] from 0 to 1
    values: Floats  # [snapshot, state] the revenue expected after that time

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        space = self.space
        j = request.customer_class
        state = 0
        for resource in range(len(ledger.remaining)):
            state += level_of(space.capacity, resource, ledger.remaining) * space.strides[resource]
        if not _fits(space, j, state):
            return False
        after_sale = state - _state_shift(space, j)

        later = max(piece_at(self.times, request.time), 1)
        earlier = later - 1
        earlier_cost = self.values[earlier, state] - self.values[earlier, after_sale]
        later_cost = self.values[later, state] - self.values[later, after_sale]
        weight = (self.times[later] - request.time) / (self.times[later] - self.times[earlier])
        cost = weight * earlier_cost + (1.0 - weight) * later_cost
        is_covered: bool = request.price * (1.0 + TIE) >= cost
        return is_covered


@inline
def _fits(space: StateSpace, j: int, state: int) -> bool:
    """Say whether the state has enough of every resource for a sale of class j."""
    capacity = space.capacity
    for entry in range(capacity.usage.starts[j], capacity.usage.starts[j + 1]):
        resource = capacity.usage.resources[entry]
        level = state // space.strides[resource] % (capacity.levels[resource] + 1)
        if level < capacity.takes[entry]:
            return False
    return True


@inline
def _state_shift(space: StateSpace, j: int) -> int:
    """Return how far a sale of class j lowers the state's number."""
    capacity = space.capacity
    shift = 0
    for entry in range(capacity.usage.starts[j], capacity.usage.starts[j + 1]):
        shift += capacity.takes[entry] * space.strides[capacity.usage.resources[entry]]
    return shift


@vectorised
def _step_back(space: StateSpace, chances: Floats, later_values: Floats, values: Floats) -> None:
    """Fill `values` by Bellman's equation, for a period in which classes arrive with `chances`.

    A *line* is a run of states that differ only in the last resource's level. Going line by line
    makes the inner loop a dense one, which vectorises.
    """
    line_length = space.capacity.levels[-1] + 1
    for line_start in range(0, len(values), line_length):
        line_end = line_start + line_length
        line = values[line_start:line_end]
        later_line = later_values[line_start:line_end]
        for x in range(line_length):
            line[x] = later_line[x]
        for j in range(len(chances)):
            # A class that does not fit in the line's fullest state fits in none of its states.
            if chances[j] > 0.0 and _fits(space, j, line_end - 1):
                chance = chances[j]
                price = space.prices[j]
                shift = _state_shift(space, j)
                last_take = shift % line_length  # The sale takes this much of the last resource.
                updated = line[last_take:]
                if_kept = later_line[last_take:]
                if_sold = later_values[line_start + last_take - shift :]
                for x in range(len(updated)):
                    updated[x] += chance * max(price - (if_kept[x] - if_sold[x]), 0.0)


def _checked_time_grid(problem: Problem, num_states: int, steps: int | None) -> TimeGrid:
    """Return the periods to step through, or raise `InputError` if the problem is too large."""
    updates_per_step = 2 * num_states * problem.num_classes  # Heun's method makes two sweeps.
    if isinstance(problem.demand, Periods):
        if steps is not None:
            raise InputError(f"steps is {steps}, but the demand has its own periods; leave it out.")
        steps = problem.demand.periods + 1
        needed_snapshots = steps
    else:
        steps = _poisson_steps(problem, steps, updates_per_step)
        needed_snapshots = _FEWEST_SNAPSHOTS

    is_too_large = num_states * needed_snapshots > _MOST_STORED_VALUES
    is_too_slow = updates_per_step * steps > _MOST_UPDATES
    if is_too_large or is_too_slow:
        if num_states < _MOST_STATES_TO_PRINT:
            count = f"{num_states:,}"
        else:
            count = f"about 10^{math.log10(num_states):.0f}"
        raise InputError(
            f"The problem has {count} states over {steps:,} time steps, too many to solve "
            "exactly. Use the lagrangian or decomposition policy, and the Lagrangian bound."
        )
    return time_grid(problem, steps)


def _poisson_steps(problem: Problem, steps: int | None, updates_per_step: int) -> int:
    """Return the number of steps for demand in continuous time: the one given, or a default."""
    fewest = int(problem.rates.sum()) + 1  # A step must expect less than one request.
    if steps is None:
        cheap_steps = min(_MOST_CHEAP_STEPS, _CHEAP_UPDATES // updates_per_step)
        steps = max(_STEPS_PER_REQUEST * fewest, cheap_steps)
    steps = whole_number("steps", steps, fewest, _MOST_STEPS)
    num_pieces = len(demand_curve_of(problem).ends)
    return max(steps, num_pieces)


@per_problem(1)
def _solve(problem: Problem, steps: int | None) -> ExactDP:
    """Return the optimal rule, or raise `InputError` if the problem cannot be solved exactly."""
    check_markov(problem, "The exact optimum")
    if not has_memoryless_demand(problem):
        raise InputError(
            "The exact optimum needs Poisson, time-varying or per-period demand, in which the past "
            "says nothing of the future. Use decomposition or bayes."
        )
    capacity = capacity_grid(problem)
    num_states = math.prod((capacity.levels + 1).tolist())  # Python's integers cannot overflow.
    time = _checked_time_grid(problem, num_states, steps)
    strides = num_states // np.cumprod(capacity.levels + 1)
    space = StateSpace(problem.prices, capacity, frozen(strides))

    num_periods = len(time.ends)
    num_snapshots = min(num_periods + 1, _MOST_STORED_VALUES // num_states)
    kept_periods = np.linspace(0, num_periods, num_snapshots).round().astype(np.int64)
    is_continuous = not isinstance(problem.demand, Periods)
    snapshots = _backward_induction(space, num_states, time, kept_periods, is_continuous)
    period_starts = np.append(0.0, time.ends)
    return ExactDP(space, times=frozen(period_starts[kept_periods]), values=frozen(snapshots))


def _backward_induction(
    space: StateSpace, num_states: int, time: TimeGrid, kept_periods: Ints, is_continuous: bool
) -> Floats:
    """Return the values at the start of each of the `kept_periods`, as [snapshot, state]."""
    snapshot_of_period = {period: row for row, period in enumerate(kept_periods.tolist())}
    snapshots = np.zeros((len(kept_periods), num_states))
    later_values = np.zeros(num_states)
    values = np.zeros(num_states)
    after_two_steps = np.zeros(num_states)
    for period in reversed(range(len(time.ends))):
        chances = time.probabilities[time.pieces[period]]
        _step_back(space, chances, later_values, values)
        if is_continuous:
            # Heun's step is the mean of no step and two Euler steps.
            _step_back(space, chances, values, after_two_steps)
            np.add(later_values, after_two_steps, out=values)
            values *= 0.5
        if period in snapshot_of_period:
            snapshots[snapshot_of_period[period]] = values
        later_values, values = values, later_values
    return snapshots


def _value_at_start(rule: ExactDP) -> float:
    """Return the value at time 0 of full capacity, which is the last state."""
    return float(rule.values[0, -1])


def exact_value(problem: Problem) -> float:
    """Return the expected revenue of the optimal policy."""
    return _value_at_start(_solve(problem, None))


def exact_dp(problem: Problem, *, steps: int | None = None) -> CompiledPolicy:
    """The optimal policy, for problems of up to about three million states."""
    rule = _solve(problem, steps)
    note = f"Its expected revenue, as planned, is {_value_at_start(rule):,.1f}."
    policy = CompiledPolicy(rule, textbook_only=True, note=note)
    num_snapshots, num_states = rule.values.shape
    if num_snapshots == _MOST_STORED_VALUES // num_states:
        return policy.noting(f"To fit in memory, it interpolates between {num_snapshots} times.")
    return policy
