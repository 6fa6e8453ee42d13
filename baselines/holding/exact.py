"""The best policy in the long run for a loss network, by relative value iteration.

Classes that take the same resources for the same mean time form a *group*. With Poisson demand and
hidden exponential durations, the number of sales on hand in each group is a Markov chain, and those
counts are its *state* n. With h the relative value of each state, the state earns per unit of time

    gain(n) = Σ_j rate_j · max(price_j + h(n + one of j) - h(n), 0)
            + Σ_g n_g / mean_g · (h(n - one of g) - h(n)).

The iteration raises h where the gain is high, until all states have the same gain. That is the best
revenue per unit of time. The policy admits class j if price_j ≥ h(n) - h(n + one of j).

A state is found by its *key*, which reads its counts as the digits of one number. A group's
*stride* is the place value of its digit. With strides of 12 and 1, the state (3, 5) has the key 41.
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
from rm_gym.support.arrays import Bools, Floats, Ints, frozen, joined_ranges
from rm_gym.support.background import stop_flag
from rm_gym.support.errors import InputError

_MOST_CELLS = 3_000_000  # This limits the states times the groups.
_MOST_UPDATES = 2e10  # An update is one transition of one state in one round.
_LARGEST_KEY = 2**52  # Keys are floats, which count exactly only so far.
_LARGEST_COUNT = 1e9  # This is far beyond _MOST_CELLS, and still fits an integer.
_PRECISION = 1e-10  # The iteration ends when the states' gains differ by less than this share.
_NO_ROOM = -1  # This stands for the state after a sale that does not fit.


class LongRunDP(NamedTuple):
    """The rule that looks its decision up by the state."""

    keys: Floats  # [state] in rising order
    strides: Floats  # [class] that of its group, or 0 if it takes nothing
    admits: Bools  # [state, class]

    def start(self) -> None:
        pass

    def accept(self, request: Request, ledger: Ledger) -> bool:
        key = 0.0
        for j in range(len(self.strides)):
            key += self.strides[j] * ledger.booked[j]
        state = piece_at(self.keys, key)  # This is a binary search.
        return bool(self.admits[state, request.customer_class])


class _LossChain(NamedTuple):
    """The transitions between the states of a loss network."""

    after_sale: Ints  # [state, class] the next state, or _NO_ROOM
    after_departure: Ints  # [state, group] the next state; arbitrary if the group has no sale
    departure_rates: Floats  # [state, group]
    arrival_rates: Floats  # [class]
    prices: Floats  # [class]


def exact_dp(problem: Problem) -> CompiledPolicy:
    """The best long-run policy, for Poisson demand and hidden exponential durations."""
    rule, gain = long_run_optimum(problem)
    return CompiledPolicy(rule, note=optimum_note(problem, gain))


def optimum_note(problem: Problem, gain: float) -> str:
    """Return a sentence that states the best revenue per unit of time, which is `gain`."""
    return (
        f"In the long run the best policy earns {gain:,.8g} per unit of time, or "
        f"{gain / (problem.rates.sum() or 1.0):,.8g} per request."
    )


@per_problem(1)
def long_run_optimum(problem: Problem) -> tuple[LongRunDP, float]:
    """Return the best rule, and its revenue per unit of time in the long run.

    Raise an `InputError` if the problem is no loss network, or has too many states.
    """
    kind = kind_of(problem)
    if not (isinstance(kind, HoldingKind) and kind.is_loss_network):
        raise InputError(
            "The long-run optimum needs Poisson demand, fixed prices and hidden exponential "
            "durations. Use mean-field or lookahead."
        )
    group_usage, group_durations, group_of_class = _group_classes(problem)
    counts = _list_states(group_usage, problem.capacities)
    strides = _strides(counts)
    keys = counts @ strides
    if keys[-1] > _LARGEST_KEY:
        raise _too_many_states()

    takes_nothing = ~problem.usage.any(axis=0)  # [class]
    after_sale = _states_after_sale(keys, strides)[:, group_of_class]
    after_sale[:, takes_nothing] = np.arange(len(keys))[:, None]  # The state stays as it is.
    chain = _LossChain(
        after_sale=np.ascontiguousarray(after_sale),
        after_departure=np.searchsorted(keys, keys[:, None] - strides),
        departure_rates=counts / group_durations,
        arrival_rates=problem.rates,
        prices=problem.prices,
    )
    values, gain = _solve_chain(chain)

    costs = values[:, None] - values[after_sale]
    admits = (after_sale != _NO_ROOM) & (problem.prices * (1 + TIE) >= costs)
    class_strides = np.where(takes_nothing, 0.0, strides[group_of_class])
    return LongRunDP(frozen(keys), frozen(class_strides), frozen(admits)), gain


def _too_many_states() -> InputError:
    return InputError("The problem has too many states to solve exactly. Use mean-field.")


def _group_classes(problem: Problem) -> tuple[Floats, Floats, Ints]:
    """Return the usage as [resource, group], each group's mean duration, and each class's group."""
    traits = np.vstack([problem.usage, mean_durations(problem)])
    group_traits, group_of_class = np.unique(traits, axis=1, return_inverse=True)
    return group_traits[:-1], group_traits[-1], group_of_class.ravel()


def _list_states(group_usage: Floats, capacities: Floats) -> Ints:
    """Return all the counts that fit, as [state, group], in lexical order.

    Each group in turn extends every state so far by each count that still fits. A group that takes
    nothing is not counted, so its count is always 0.
    """
    group_count = group_usage.shape[1]
    counts = np.zeros((1, 0), np.int64)
    left = capacities[None, :]  # [state, resource]
    for uses in group_usage.T:
        is_used = uses > 0
        if is_used.any():
            room = left[:, is_used] / uses[is_used] + FIT_TOLERANCE
            choices = room.min(axis=1, initial=_LARGEST_COUNT).astype(np.int64) + 1
        else:
            choices = np.ones(len(left), np.int64)
        if choices.sum() * group_count > _MOST_CELLS:
            raise _too_many_states()
        new_counts, parents = joined_ranges(np.zeros_like(choices), choices)
        counts = np.column_stack([counts[parents], new_counts])
        left = left[parents] - new_counts[:, None] * uses
    return counts


def _strides(counts: Ints) -> Floats:
    """Return the place value of each group's count in a key. The last group's is 1."""
    # A digit has room for one sale too many, so that such a sale never gives another state's key.
    bases = counts.max(axis=0) + 2.0
    from_the_last = np.cumprod(bases[:0:-1])
    return np.append(from_the_last[::-1], 1.0)


def _states_after_sale(keys: Floats, strides: Floats) -> Ints:
    """Return, as [state, group], the state with one more sale of the group, or _NO_ROOM."""
    wanted_keys = keys[:, None] + strides
    nearest = np.searchsorted(keys, wanted_keys).clip(max=len(keys) - 1)
    return np.where(keys[nearest] == wanted_keys, nearest, _NO_ROOM)


def _solve_chain(chain: _LossChain) -> tuple[Floats, float]:
    """Return the relative value of each state, and the best revenue per unit of time."""
    # Uniformisation: each round is a step of time so short that it holds at most one event.
    event_rate = chain.arrival_rates.sum() + chain.departure_rates.sum(axis=1).max() + 1.0
    most_rounds = int(_MOST_UPDATES / (chain.after_sale.size + chain.after_departure.size))
    values = np.zeros(len(chain.after_sale))
    gains = np.zeros(len(chain.after_sale))
    gain = _iterate(chain, event_rate, most_rounds, values, gains, stop_flag())
    if np.isnan(gain):
        raise _too_many_states()
    return values, gain


@kernel
def _iterate(
    chain: _LossChain,
    event_rate: float,
    most_rounds: int,
    values: Floats,
    gains: Floats,
    stop: Bools,
) -> float:
    """Improve the values until all states have the same gain, and return that gain.

    Return NaN if the rounds run out, or if another thread sets `stop[0]`. `gains` is work space.
    """
    for _ in range(most_rounds):
        lowest = np.inf
        highest = -np.inf
        for state, value in enumerate(values):
            gain = 0.0
            for j, next_state in enumerate(chain.after_sale[state]):
                if next_state >= 0:
                    surplus = max(chain.prices[j] + values[next_state] - value, 0.0)
                    gain += chain.arrival_rates[j] * surplus
            for group, next_state in enumerate(chain.after_departure[state]):
                gain += chain.departure_rates[state, group] * (values[next_state] - value)
            gains[state] = gain
            lowest = min(lowest, gain)
            highest = max(highest, gain)
        if highest - lowest <= _PRECISION * highest:  # The optimum always lies between the two.
            return 0.5 * (lowest + highest)
        if stop[0]:
            break
        for state in range(len(values)):  # The empty state keeps the value 0.
            values[state] += (gains[state] - gains[0]) / event_rate
    return np.nan
