"""Feeding a sampled episode to a `Seller`, as a user's own simulator would."""

import math
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

import rm_gym
from rm_gym.evaluation.job import Job


class Arrival(NamedTuple):
    arguments: dict  # of `Seller.offer`
    leaves_at: float  # when the user must release it if it is sold; infinite for never


def arrivals_of(problem, seed=0, number=0):
    episode = rm_gym.sample_arrivals(problem, number + 1, seed)[number]
    is_known = problem.holding and problem.holding.known
    columns = {"time": episode.times, "customer_class": episode.classes}
    if np.any(problem.price_cv):
        columns["price"] = episode.prices if is_known else episode.quotes
    if is_known:
        columns["duration"] = episode.durations
    leaving = np.nan_to_num(episode.cancelled, nan=math.inf)
    if problem.holding and not is_known:
        leaving = episode.times + episode.durations
    return [
        Arrival({name: column[row] for name, column in columns.items()}, leaving[row])
        for row in range(len(leaving))
    ]


class Customers:
    """The customers of one episode, who keep their sales and release them in time."""

    def __init__(self, arrivals):
        self.arrivals = arrivals
        self.sold = []
        self.leaving = []  # of (time, sale)

    def visit(self, seller, requests=None):
        """Offer so many more requests, or all the rest."""
        for arguments, leaves_at in self.arrivals[len(self.sold) :][:requests]:
            # A no-show leaves after a request at time 1. An end counts as on time despite rounding.
            has_durations = seller.problem.holding is not None
            time = arguments["time"]
            self.leave(seller, time + 1e-12 if has_durations else min(time, 1 - 1e-16))
            sale = seller.offer(**arguments)
            self.sold.append(sale is not None)
            if sale:
                self.leaving.append((leaves_at, sale))

    def leave(self, seller, until):
        self.leaving.sort()
        while self.leaving and self.leaving[0][0] <= until:
            time, sale = self.leaving.pop(0)
            seller.release(sale, time)

    def finish(self, seller):
        """Play the rest of the episode, and return all its decisions and its revenue."""
        self.visit(seller)
        self.leave(seller, 1.0)
        return self.sold, seller.finish()


def in_evaluate(policy, problem, seed=0, episodes=1, **options):
    """The decisions and the revenue of each episode, to compare with `Customers.finish`."""
    chunks = []
    run = Job.run

    def run_and_keep(job, numbers):
        chunks.append(run(job, numbers))
        return chunks[-1]

    with mock.patch.object(Job, "run", run_and_keep):
        result = rm_gym.evaluate(problem, {"it": policy}, episodes, seed, **options)
    sampled = rm_gym.sample_arrivals(result.problem, episodes, seed)
    outcomes = []
    for chunk in chunks:
        bits = iter(np.unpackbits(chunk.played["it"].sold).tolist())
        for number in chunk.numbers:
            sold = [next(bits) == 1 for _ in sampled[number].times]
            outcomes.append((sold, pytest.approx(result.revenue["it"][number], rel=1e-11)))
    return outcomes


def at_a_seller(policy, problem, seed=0, episodes=1, midway=lambda seller: seller, **options):
    """What `in_evaluate` should equal. `midway` replaces the seller half-way through an episode."""
    seller = rm_gym.Seller(policy, problem, seed, **options)
    outcomes = []
    for number in range(episodes):
        customers = Customers(arrivals_of(seller.problem, seed, number))
        customers.visit(seller, len(customers.arrivals) // 2)
        seller = midway(seller)
        outcomes.append(customers.finish(seller))
        seller.reset()
    return outcomes
