"""The family "any-network-v2": that of "any-network", with steep penalties and with holding."""

import numpy as np

from rm_gym.model.cancellations import Cancellations
from rm_gym.model.demand import Poisson, TimeVarying, Uncertain
from rm_gym.model.holding import Holding
from rm_gym.model.problem import Problem
from rm_gym.problems.family import (
    Draws,
    Member,
    any_network,
    draw_routes,
    draw_sizes,
    expected_requests,
)
from rm_gym.support.arrays import Floats

WIDER_FAMILY = "any-network-v2"
_FIRST_SEED = 2**30  # so that it shares no problem with "any-network"
_MOST_CLASSES = 48


def wider_requests(seed: int) -> float:
    return expected_requests(_FIRST_SEED + seed)


def any_network_v2(seed: int) -> Member:
    draws, name = Draws(2 * _FIRST_SEED + seed), f"{WIDER_FAMILY} {seed}"
    if draws.chance(0.3):
        member = _with_holding(draws, wider_requests(seed))
    else:
        member = any_network(_FIRST_SEED + seed)
    changes: dict[str, object] = {"name": name}
    if (terms := member.problem.cancellations) and draws.chance(0.5):
        steep = {"penalty": draws.log_between(2.5, 30)}
        changes["cancellations"] = Cancellations(**terms.settings() | steep)
    return Member(*(one.replace(**changes) for one in member))


def _with_holding(draws: Draws, requests: float) -> Member:
    is_daily = draws.chance(0.2)  # A horizon of a few durations, with a rush hour.
    shapes = np.ones((1, 1)) if is_daily and draws.chance(0.7) else _shapes(draws)
    fares = min(
        draws.whole(2, 5) if shapes.shape[1] < 3 else draws.whole(1, 3),
        _MOST_CLASSES // shapes.shape[1],
    )
    usage = shapes.repeat(fares, axis=1)
    usage = usage * (draw_sizes(draws, usage.shape[1]) if usage.max() == 1 else 1)
    steepness = draws.log_between(1.5, 12) ** np.tile(np.linspace(0, 1, fares), shapes.shape[1])
    sizes, classes = (usage / usage.mean(axis=1, keepdims=True)).sum(axis=0), usage.shape[1]
    per_time = (
        sizes ** draws.between(0.4, 1.1)
        * steepness
        * draws.noise(draws.between(0.03, 0.35), classes)
    )
    lengths = draws.noise(draws.between(0.1, 0.7) * draws.chance(0.6), shapes.shape[1]).repeat(
        fares
    )
    loads = (
        draws.noise(draws.between(0.1, 0.6), classes)
        / steepness ** draws.between(0, 0.7)
        / sizes ** draws.between(0, 1)
    )
    alive = min(draws.log_between(10, 60) * min(len(usage), 8) ** 0.4, requests / 6, 150)
    loads *= (min(requests / draws.between(3, 8), 150) if is_daily else alive) / loads.sum()
    means = lengths * (loads / lengths).sum() / requests
    varies = is_daily or draws.chance(0.15)
    demand = TimeVarying(_rush_hour(draws).repeat(classes, axis=1)) if varies else Poisson()
    tightness = draws.log_between(0.9, 2.4) * draws.noise(draws.between(0, 0.2), len(usage))
    has_own_prices = is_daily or draws.chance(0.4 if len(usage) == 1 else 0.1)
    problem = Problem(
        100 * per_time * lengths,
        loads / means,
        np.maximum(np.round(usage @ loads / tightness), np.ceil(2 * usage.max(axis=1))),
        usage,
        demand=demand,
        price_cv=has_own_prices * draws.between(0.15, 1.0),
        holding=Holding(
            means,
            1.0 if draws.chance(0.55 - 0.4 * is_daily) else draws.between(0, 1.25) ** 2,
            known=draws.chance(0.75 if is_daily else 0.3),
        ),
    )
    if draws.chance(0.08):
        problem = problem.replace(demand=Uncertain(draws.between(0.05, 0.4), 0, demand))
    error = draws.noise(0.2 * draws.chance(0.4 if is_daily else 0.05), 1)
    return Member(problem.replace(rates=problem.rates * error), problem)


def _shapes(draws: Draws) -> Floats:
    """Routes, or jobs that take several units of most of a few resources."""
    if draws.chance(0.45):
        resources, count = draws.whole(2, 4), draws.whole(3, 8)
        shapes = np.floor(draws.between(3, 9) ** draws.many(resources, count))
        shapes[1:] *= draws.many(resources - 1, count) < draws.between(0.5, 1.1)
    else:
        shapes = draw_routes(draws)
        shapes = shapes[:, np.argsort(draws.many(shapes.shape[1]))[:24]]
    kept: Floats = shapes[shapes.any(axis=1)]
    return kept


def _rush_hour(draws: Draws) -> Floats:
    times = np.linspace(0, 1, draws.whole(8, 24))[:, None]
    peak = np.exp(-(((times - draws.between(0.2, 0.6)) / draws.log_between(0.06, 0.3)) ** 2))
    profile: Floats = peak + draws.log_between(0.02, 0.6) * draws.noise(0.3, len(times), 1)
    return profile
