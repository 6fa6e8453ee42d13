"""The one place that asks what a problem has, and chooses the simulator's parts for it."""

import threading
from itertools import pairwise
from typing import Any

import numpy as np

from rm_gym.compiling import Framed
from rm_gym.lp.oracle import new_oracle
from rm_gym.model.episodes import Episodes, EpisodeSource
from rm_gym.model.net import terms_of
from rm_gym.model.problem import Problem, is_textbook, mean_durations, network_of, per_problem
from rm_gym.simulation.books import new_books
from rm_gym.simulation.cancelling import new_cancelling
from rm_gym.simulation.finishing import new_finishing
from rm_gym.simulation.hindsight import by_class, by_request, solve_episodes
from rm_gym.simulation.leaving import NobodyLeaves
from rm_gym.simulation.losses import ByDecision, ByDuals
from rm_gym.simulation.over_time import AccruedRegret, ByMoment, over_time
from rm_gym.simulation.pricing import ClassPrices, OwnPrices, TimedPrices
from rm_gym.simulation.rewards import ClassRegret, request_regret
from rm_gym.simulation.simulator import SPAN, TOTAL, Simulator
from rm_gym.support.arrays import Floats


def new_simulator(
    problem: Problem,
    episodes: Episodes,
    lanes: int,
    forecast: Problem | None = None,
) -> Simulator:
    books = new_books(problem.num_resources, problem.num_classes, lanes)
    longest = longest_of(episodes)
    room, network = books.remaining, network_of(problem)
    pricing: Any = ClassPrices()
    leaving: Any = NobodyLeaves()
    if not (is_textbook(problem) and is_textbook(forecast or problem)):
        pricing, episodes = (
            OwnPrices(np.zeros((lanes, longest), np.bool_)),
            itemised(problem, episodes),
        )
        books = books._replace(requests=np.zeros(books.sales.shape))
    if problem.cancellations:
        leaving, room = new_cancelling(problem, lanes, longest), np.zeros(room.shape)
        books = books._replace(booked=np.zeros(books.sales.shape))
    if problem.holding:
        # A hidden duration is shown as its mean, which a policy knows only from its forecast.
        believed = problem if problem.holding.known else forecast or problem
        pricing = TimedPrices(pricing.sold, mean_durations(believed), problem.holding.known)
        leaving, books = (
            new_finishing(problem, lanes, longest),
            books._replace(booked=np.zeros(books.sales.shape)),
        )
        if problem.holding.known:
            books = books._replace(departures=leaving.departures, departure_counts=leaving.counts)
    spans, totals = np.zeros(lanes, SPAN), np.zeros(lanes, TOTAL)
    return Simulator(
        network,
        episodes,
        books,
        spans,
        room,
        totals,
        pricing,
        leaving,
    )


def new_hindsight(source: EpisodeSource, longest: int) -> Any:
    if (problem := source.problem).holding:
        return over_time(problem, longest, source.has_own_prices)
    return by_class(problem) if is_textbook(problem) else by_request(problem, longest)


def new_regret(problem: Problem, hindsight: Any, lanes: int) -> Any:
    if is_textbook(problem):
        return ClassRegret(new_oracle(problem, lanes))
    if problem.holding:
        return AccruedRegret(hindsight, np.zeros((lanes, len(hindsight.accrued))))
    return request_regret(hindsight, terms_of(problem), lanes)


def new_losses(source: EpisodeSource, simulator: Simulator) -> Any:
    """How the regret of an episode is traced to its causes."""
    problem, longest = source.problem, longest_of(simulator.episodes)
    hindsight = new_hindsight(source, longest)
    if problem.holding:
        return ByMoment(hindsight, np.zeros(problem.num_resources))
    if is_textbook(problem):
        return ByDecision(new_regret(problem, hindsight, 1))
    denied = simulator.leaving.denied if problem.cancellations else np.zeros(longest)
    return ByDuals(hindsight, terms_of(problem), denied)


def longest_of(episodes: Episodes) -> int:
    return max(int(np.diff(episodes.starts).max()), 1)


def itemised(problem: Problem, episodes: Episodes) -> Episodes:
    """With a price and a time of cancellation for each request, also where its class tells them."""
    if len(episodes.prices) == len(episodes.times):
        return episodes
    never = np.full(len(episodes.times), np.nan)
    return episodes._replace(prices=problem.prices[episodes.classes], cancelled=never)


def hindsight_of(source: EpisodeSource, episodes: Episodes, integer: bool = False) -> Floats:
    """The best revenue of each episode, for a seller who knows its future."""
    if is_textbook(problem := source.problem):
        framed = _kept_hindsight(problem, threading.get_ident())
    else:
        framed, episodes = (
            Framed(new_hindsight(source, longest_of(episodes))),
            itemised(problem, episodes),
        )
    values, starts, hindsight = np.empty(len(episodes.coin_keys)), episodes.starts, framed.value
    if not integer:
        solve_episodes(framed, episodes, starts, values)
    for at, rows in enumerate(pairwise(starts) if integer else ()):
        solve_episodes(framed, episodes, starts[at:], values[at : at + 1])
        values[at] = min(values[at], hindsight.whole(problem, episodes, slice(*rows)))
    return values


@per_problem(4)
def _kept_hindsight(problem: Problem, thread: int) -> Framed:
    """A thread keeps its solver, since a new one takes as long as many episodes."""
    return Framed(by_class(problem))
