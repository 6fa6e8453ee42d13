"""Time an offer to a `Seller` beside a step of the env with `as_agent`.

Run `python benchmarks/seller.py`. Both sides decide the same requests with the same policy. The
seller's time includes releasing its sales, and finishing and resetting its episodes. The env's time
includes its resets. The episodes are drawn before the seller's clock starts.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from speed import Workload, one_core, race

import rm_gym
from rm_gym.support.sheets import Sheet

REQUESTS_PER_ROUND = 10_000


class Request(NamedTuple):
    """The arguments of an offer, and when the sale must be released, which can be never."""

    time: float
    customer_class: int
    price: float | None
    duration: float | None
    release_time: float


def requests_of(problem: rm_gym.Problem, episodes: int) -> list[list[Request]]:
    """Return the requests of the env's first episodes, in Python's own numbers."""
    has_own_prices = bool(np.any(problem.price_cv))
    is_known = problem.holding is not None and problem.holding.known
    is_hidden = problem.holding is not None and not is_known
    requests = []
    for episode in rm_gym.sample_arrivals(problem, episodes):
        missing = [None] * len(episode.times)
        prices = episode.quotes if is_hidden else episode.prices
        ends = episode.times + episode.durations if is_hidden else episode.cancelled
        columns = (
            episode.times.tolist(),
            episode.classes.tolist(),
            prices.tolist() if has_own_prices else missing,
            episode.durations.tolist() if is_known else missing,
            np.nan_to_num(ends, nan=math.inf).tolist(),
        )
        requests.append(list(map(Request, *columns)))
    return requests


def offering(problem: rm_gym.Problem, policy: rm_gym.PolicyLike, episodes: int) -> Workload:
    """Return a workload that feeds episodes to a seller. Its unit is an offer."""
    seller = rm_gym.Seller(policy, problem)
    requests = requests_of(problem, episodes)

    def work() -> float:
        for episode in requests:
            releases: list[tuple[float, rm_gym.Sale]] = []  # a heap, with the soonest first
            for time, customer_class, price, duration, release_time in episode:
                while releases and releases[0][0] <= time:
                    release_soonest(seller, releases)
                sale = seller.offer(time, customer_class, price, duration)
                if sale and release_time <= 1:
                    heapq.heappush(releases, (release_time, sale))
            while releases:
                release_soonest(seller, releases)
            seller.reset()
        return sum(map(len, requests))

    return work


def release_soonest(seller: rm_gym.Seller, releases: list[tuple[float, rm_gym.Sale]]) -> None:
    time, sale = heapq.heappop(releases)
    seller.release(sale, time)


def stepping_with_agent(
    problem: rm_gym.Problem, policy: rm_gym.PolicyLike, episodes: int
) -> Workload:
    """Return a workload in which an agent plays the env. Its unit is a step."""
    env = rm_gym.NetworkRMEnv(problem)
    agent = rm_gym.as_agent(policy, env)

    def work() -> float:
        steps = 0
        for episode in range(episodes):
            observation, info = env.reset(seed=0 if episode == 0 else None)
            terminated = False
            while not terminated:
                observation, _, terminated, _, info = env.step(agent.act(observation, info))
                steps += 1
        return steps

    return work


@rm_gym.rule
def re_solving(now: rm_gym.Situation) -> bool:
    """Accept if the re-solved LP serves at least half of such requests, as `bayes` does."""
    return now.solve().share >= 0.5


def main() -> None:
    servers = rm_gym.load_problem("servers")
    known = servers.replace(
        name="servers, known durations", holding=rm_gym.Holding(mean=1 / 60, known=True)
    )
    # `fcfs` costs almost nothing, so its rows show the seller's own time most clearly.
    cases: list[tuple[str | rm_gym.Problem, str | rm_gym.Rule]] = [
        ("reiman-wang", "fcfs"),
        ("reiman-wang", "t2"),
        ("reiman-wang", "general"),
        ("reiman-wang", re_solving),
        ("overbooking", "fcfs"),
        ("busy-hotel", "general"),
        (servers, "fcfs"),
        (known, "fcfs"),
    ]
    rows = []
    for given, policy in cases:
        problem = rm_gym.load_problem(given)
        episodes = math.ceil(REQUESTS_PER_ROUND / problem.rates.sum())
        with one_core():
            offer_time, step_time = race(
                offering(problem, policy, episodes), stepping_with_agent(problem, policy, episodes)
            )
        label = policy if isinstance(policy, str) else "a rule, in Python"
        ratio = offer_time / step_time
        times = [f"{offer_time:,.0f}", f"{step_time:,.0f}"]
        rows.append([problem.name, label, *times, f"{ratio:.2f}"])
    headers = ["problem", "policy", "offer, ns", "step, ns", "offer over step"]
    print(Sheet(headers, rows, text_columns=2).markdown())


if __name__ == "__main__":
    main()
