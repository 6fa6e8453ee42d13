"""Playing episodes with a compiled rule or a Python policy."""

import inspect
import threading
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rm_gym.model.episodes import Episodes, requests_of
from rm_gym.model.network import Network, copy_into, worth
from rm_gym.model.problem import Problem, network_of
from rm_gym.simulation.books import TOTAL
from rm_gym.simulation.policy import (
    BatchActor,
    CompiledPolicy,
    Ledger,
    Policy,
    Request,
    Rule,
    accept,
    new_ledger,
    start,
)
from rm_gym.simulation.selling import sell
from rm_gym.support.arrays import Bools, Floats, Ints, Records, working_copy
from rm_gym.support.background import stop_flag
from rm_gym.support.errors import PolicyError, shown
from rm_gym.support.jit import Framed, bind, expand, kernel
from rm_gym.support.references import by_reference, is_by_reference
from rm_gym.support.tracebacks import described


@by_reference
class Outcome(NamedTuple):
    revenue: Floats  # [episode]
    resolves: Ints  # [episode]
    first_resolve: Floats  # [episode]
    sold: Bools  # [request]
    settled: Records  # [episode] of TOTAL; only real bookings fill it in


def new_outcome(episodes: Episodes) -> Outcome:
    count = len(episodes.coin_keys)
    return Outcome(
        np.zeros(count),
        np.zeros(count, np.int64),
        np.full(count, np.nan),
        np.zeros(len(episodes.times), np.bool_),
        np.zeros(count, TOTAL),
    )


_threads = threading.local()


def _own_rule(policy: CompiledPolicy) -> Any:
    """This thread's copy of the rule. Making one for each chunk would slow a quick rule by 5%."""
    copies = vars(_threads).setdefault("copies", weakref.WeakKeyDictionary())
    if policy not in copies:
        rule: Any = working_copy(policy.rule)
        copies[policy] = Framed(rule) if is_by_reference(rule) else rule
    return copies[policy]


def play_compiled(policy: CompiledPolicy, problem: Problem, episodes: Episodes) -> Outcome:
    outcome = new_outcome(episodes)
    state = _own_rule(policy), network_of(problem), new_ledger(problem)
    _play(*state, episodes, outcome, stop_flag())
    return outcome


@expand
def _open(rule: Rule, network: Network, ledger: Ledger) -> None:
    copy_into(ledger.remaining, network.capacities)
    ledger.sales[:] = 0.0
    ledger.resolves[0] = 0
    ledger.first_resolve[0] = np.nan
    start(rule)


@expand
def _serve(rule: Rule, network: Network, ledger: Ledger, request: Request) -> bool:
    accepted = accept(rule, request, ledger)
    return sell(network.usage, request.customer_class, accepted, ledger.remaining, ledger.sales)


@kernel
def _play(
    rule: Rule, network: Network, ledger: Ledger, episodes: Episodes, outcome: Outcome, stop: Bools
) -> None:
    for episode in range(len(episodes.coin_keys)):
        if stop[0]:
            return
        _open(rule, network, ledger)
        times, classes = requests_of(episodes, episode)
        sold, coin_key = outcome.sold[episodes.starts[episode] :], episodes.coin_keys[episode]
        for number in range(len(times)):
            j = classes[number]
            request = Request(times[number], j, number, coin_key, network.prices[j])
            sold[number] = _serve(rule, network, ledger, request)
        outcome.revenue[episode] = worth(network.prices, ledger.sales)
        outcome.resolves[episode] = ledger.resolves[0]
        outcome.first_resolve[episode] = ledger.first_resolve[0]


@kernel
def serve_one(
    rule: Rule,
    network: Network,
    ledger: Ledger,
    request: Request,
    remaining: Floats,
    sales: Floats,
    first: bool,
) -> bool:
    """One turn of `_play`, for an episode whose capacities and sales the caller keeps."""
    if first:
        _open(rule, network, ledger)
    copy_into(ledger.remaining, remaining)
    copy_into(ledger.sales, sales)
    return _serve(rule, network, ledger, request)


@kernel
def _sell(network: Network, remaining: Floats, sales: Floats, j: int) -> bool:
    return sell(network.usage, j, True, remaining, sales)


def play_python(
    policy: Policy,
    name: str,
    problem: Problem,
    forecast: Problem,
    episodes: Episodes,
    first_number: int,
) -> Outcome:
    """Play `problem` with a policy that is told about `forecast`."""
    outcome = new_outcome(episodes)
    remaining, sales, *_ = new_ledger(problem)
    ask, prices = asker(policy), problem.prices.tolist()
    sell_one = bind(_sell, network_of(problem), remaining, sales, example=(0,))
    for episode, coin_key in enumerate(episodes.coin_keys.tolist()):
        remaining[:], sales[:] = problem.capacities, 0.0
        times, classes = requests_of(episodes, episode)
        sold = outcome.sold[episodes.starts[episode] :]
        try:
            reset_policy(policy, forecast, coin_key)
            for number, (time, j) in enumerate(zip(times.tolist(), classes.tolist(), strict=True)):
                if ask(time, j, remaining, prices[j], sales):
                    sold[number] = sell_one(j)
        except Exception as error:
            raise policy_failure(name, f"episode {first_number + episode}", error) from error
        outcome.revenue[episode] = worth(problem.prices, sales)
    return outcome


def reset_policy(policy: Policy, problem: Problem, coin_key: int) -> None:
    if hasattr(policy, "reset"):
        policy.reset(problem, np.random.default_rng(coin_key))


def asker(policy: Policy) -> Callable[[float, int, Floats, float, Floats], bool]:
    """A function of time, class, remaining, price and booked, which gives the policy its share."""
    try:
        optional = list(inspect.signature(policy.accept).parameters.values())
    except (TypeError, ValueError):
        optional = []
    named = {one.name for at, one in enumerate(optional) if at > 2 or one.kind is one.KEYWORD_ONLY}
    named &= {"price", "booked"}

    def ask(time: float, j: int, remaining: Floats, price: float, booked: Floats) -> bool:
        if named:
            more = {name: price if name == "price" else booked.copy() for name in named}
            answer = policy.accept(time, j, remaining.copy(), **more)
        else:
            answer = policy.accept(time, j, remaining.copy())
        if getattr(answer, "ndim", 0) or answer not in (True, False):
            raise TypeError(f"accept() returned {shown(answer)}; return True or False")
        return bool(answer)

    return ask


def ask_batch(act: BatchActor, observations: object, episodes: Ints) -> Bools:
    actions, count = np.asarray(act(observations, episodes)), len(episodes)
    if actions.shape != (count,) or not ((actions == 0) | (actions == 1)).all():
        raise TypeError(
            f"it returned {shown(actions)} with shape {actions.shape}; "
            f"return {count} actions, each 0 or 1"
        )
    return actions.astype(np.bool_)


def policy_failure(name: str, place: str, error: Exception) -> PolicyError:
    return PolicyError(f"Policy {name!r} failed in {place}: {described(error)}")
