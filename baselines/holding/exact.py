"""The best policy in the long run, by relative value iteration.

Classes that take the same resources for the same mean time are one kind. A state is the number of
sales on hand of each kind.
"""

from typing import NamedTuple

import numpy as np

from rm_gym.compiling import kernel
from rm_gym.kinds import kind_of
from rm_gym.kinds.holding.kind import HoldingKind
from rm_gym.lp.planner import TIE
from rm_gym.model.demand_curve import piece_at
from rm_gym.model.network import FIT_TOLERANCE
from rm_gym.model.problem import Problem, mean_durations, per_problem
from rm_gym.simulation.policy import CompiledPolicy, Ledger, Request
from rm_gym.support.arrays import Bools, Floats, Ints, frozen, runs_from
from rm_gym.support.background import stop_flag
from rm_gym.support.errors import InputError

_MOST_CELLS, _MOST_UPDATES, _PRECISION = 3_000_000, 2e10, 1e-10


class LongRunDP(NamedTuple):
    keys: Floats  # [state] rising: the sum of its counts times their strides
    strides: Floats  # [class]
    admits: Bools  # [state, class]

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        key = 0.0
        for j in range(len(self.strides)):
            key += self.strides[j] * ledger.booked[j]
        return bool(self.admits[piece_at(self.keys, key), request.customer_class])


def exact_dp(problem: Problem) -> CompiledPolicy:
    """The best long-run policy, for Poisson demand and hidden exponential durations."""
    rule, gain = long_run_optimum(problem)
    return CompiledPolicy(rule, note=optimum_note(problem, gain))


def optimum_note(problem: Problem, gain: float) -> str:
    return (
        f"In the long run the best policy earns {gain:,.8g} per unit of time, or "
        f"{gain / (problem.rates.sum() or 1.0):,.8g} per request."
    )


@per_problem(1)
def long_run_optimum(problem: Problem) -> tuple[LongRunDP, float]:
    kind = kind_of(problem)
    if not (isinstance(kind, HoldingKind) and kind.is_loss_network):
        raise InputError(
            "The long-run optimum needs Poisson demand, fixed prices and hidden exponential "
            "durations. Use mean-field or lookahead."
        )
    # A class that takes nothing is left out of the state.
    means, takes = mean_durations(problem), problem.usage.any(axis=0)
    columns, column_of = np.unique(np.vstack([problem.usage, means]), axis=1, return_inverse=True)
    column_of = column_of.ravel()
    counts = _states(columns[:-1], problem.capacities)
    strides = np.append(np.cumprod(counts.max(axis=0)[:0:-1] + 2.0)[::-1], 1.0)
    keys = counts @ strides
    if keys[-1] > 2**52:
        raise _too_large()
    ups = np.searchsorted(keys, keys[:, None] + strides).clip(max=len(keys) - 1)
    ups = np.where(keys[ups] == keys[:, None] + strides, ups, -1)[:, column_of]
    ups[:, ~takes] = np.arange(len(keys))[:, None]
    downs, departures = np.searchsorted(keys, keys[:, None] - strides), counts / columns[-1]
    events = problem.rates.sum() + departures.sum(axis=1).max() + 1.0
    values, work = np.zeros(len(keys)), np.zeros(len(keys))
    rounds = int(_MOST_UPDATES / (ups.size + downs.size))
    chain = np.ascontiguousarray(ups), downs, departures, problem.rates, problem.prices
    gain = _iterate(*chain, events, rounds, values, work, stop_flag())
    if np.isnan(gain):
        raise _too_large()
    admits = (ups >= 0) & (problem.prices * (1 + TIE) >= values[:, None] - values[ups])
    return LongRunDP(frozen(keys), frozen(strides[column_of] * takes), frozen(admits)), gain


def _too_large() -> InputError:
    return InputError("The problem has too many states to solve exactly. Use mean-field.")


def _states(usage: Floats, capacities: Floats) -> Ints:
    """All counts that fit, as [state, kind], in lexical order."""
    counts, left = np.zeros((1, 0), np.int64), capacities[None, :]
    for uses in usage.T:
        most = (left[:, uses > 0] / uses[uses > 0] + FIT_TOLERANCE).min(axis=1, initial=1e9)
        sizes = (most * uses.any()).astype(np.int64) + 1
        if sizes.sum() * usage.shape[1] > _MOST_CELLS:
            raise _too_large()
        own, rows = runs_from(np.zeros_like(sizes), sizes)
        counts, left = np.column_stack([counts[rows], own]), left[rows] - own[:, None] * uses
    return counts


@kernel
def _iterate(
    ups: Ints,
    downs: Ints,
    departures: Floats,
    rates: Floats,
    prices: Floats,
    events: float,
    rounds: int,
    values: Floats,
    gains: Floats,
    stop: Bools,
) -> float:
    """The revenue per time, once all states agree on it; else NaN."""
    for _ in range(rounds):
        low, high = np.inf, -np.inf
        for state, value in enumerate(values):
            gain = 0.0
            for j, up in enumerate(ups[state]):
                if up >= 0:
                    gain += rates[j] * max(prices[j] + values[up] - value, 0.0)
            for kind, down in enumerate(downs[state]):
                gain += departures[state, kind] * (values[down] - value)
            gains[state], low, high = gain, min(low, gain), max(high, gain)
        if high - low <= _PRECISION * high:
            return 0.5 * (low + high)
        if stop[0]:
            break
        for state in range(len(values)):
            values[state] += (gains[state] - gains[0]) / events
    return np.nan
