"""Problems, independent solvers and ways to play that several test files use."""

import itertools
import math
import re
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
from scipy.optimize import linprog

import rm_gym
from rm_gym import Periods, Problem, Renewal, TimeVarying

ENV = "rm_gym/NetworkRM-v0"
ROOT = Path(__file__).parents[1]
EXAMPLES, FIXTURES = ROOT / "examples", ROOT / "tests" / "fixtures"
BUILT_IN_DEMANDS = ["poisson", "gamma", "lognormal", "time-varying", "periods"]
DEMANDS = [*BUILT_IN_DEMANDS, "own"]
NEVER = math.nan  # The time of a cancellation that does not come.

# Keywords for `Problem`, `train` and `benchmark`.
GOOD_ARGUMENTS = {"prices": [130, 90], "rates": [30, 60], "capacities": [50], "usage": [[1, 1]]}
TINY_RUN = {"problem": "two-class", "num_envs": 16, "steps": 2048}
QUICK_BENCHMARK = {"rivals": [], "floors": False, "episodes": 20}


class Correlated:
    """All classes are busy, or quiet, together."""

    def sample(self, rates, rng):
        counts = rng.poisson(rates * rng.choice([0.5, 1.5]))
        return rng.random(counts.sum()), np.repeat(np.arange(len(rates)), counts)

    def expected_after(self, rates, time):
        return rates * (1 - time)


def small_problem(demand="poisson", seed=0):
    """Two resources and five classes, with fractional usage."""
    rng = np.random.default_rng(seed)
    usage = rng.choice([0, 0.5, 1, 1, 2], size=(2, 5))
    rates = rng.uniform(2, 8, 5)
    models = {
        "poisson": None,
        "gamma": Renewal([0, 0.5, 1, 2, 0.3]),
        "lognormal": Renewal(0.8, "lognormal"),
        "time-varying": TimeVarying(
            rng.integers(0, 3, (3, 5)) + np.eye(3, 5, 0)[:, [0, 1, 2, 0, 1]], [0.2, 0.7]
        ),
        "periods": Periods(rng.dirichlet(np.ones(6), 30)[:, :5]),
        "own": Correlated(),
        "repeats": Periods(rng.dirichlet(np.ones(6), 2)[:, :5], repeats=15),
    }
    rates = None if demand in ("periods", "repeats") else rates
    return Problem(rng.integers(10, 100, 5), rates, [9, 7.5], usage, demand=models[demand])


FEATURES = ["prices", "cancellations", "volume"]
MIXES = [mix for size in (1, 2, 3) for mix in itertools.combinations(FEATURES, size)]


# Every demand model with every feature. A new one joins the tests by joining these lists.
CROSSINGS = [
    (demand, mix)
    for demand in [*DEMANDS, "repeats"]
    for mix in MIXES
    if "volume" not in mix or demand in ("poisson", "time-varying")
]


def booking_problem(mix=FEATURES, seed=0, demand="time-varying"):
    """`small_problem`, with some of the features of real bookings."""
    rng, problem = np.random.default_rng(seed), small_problem(demand, seed)
    base = problem.demand if "volume" in mix else None
    features = {
        "prices": {"price_cv": rng.choice([0, 0.2, 0.5], 5) + 0.1 * np.eye(5)[0]},
        "volume": {"demand": rm_gym.Uncertain(0.4, rng.uniform(0, 0.3, 5), base)},
        "cancellations": {
            "cancellations": rm_gym.Cancellations(
                hazard=rng.choice([0, 0.5, 2], (2, 5)),
                breaks=[0.6],
                no_show=rng.uniform(0, 0.3, 5),
                fee=rng.choice([0, 0.25], 5),
                penalty=rng.uniform(0, 2, 5),
                overbooking=[0.5, 1, 0][seed % 3],
            )
        },
    }
    return problem.replace(**{key: value for name in mix for key, value in features[name].items()})


def holding_problem(demand="poisson", known=False, seed=0, resources=2, **changes):
    """`small_problem`, with less capacity, which comes back."""
    problem = small_problem("time-varying" if demand == "uncertain" else demand, seed)
    if demand == "uncertain":
        changes["demand"] = rm_gym.Uncertain(0.4, 0.2, problem.demand)
    return problem.replace(
        capacities=[3, 2.5][:resources],
        usage=problem.usage if resources == 2 else problem.usage[:1] + 0.5,
        resource_names=None,
        holding=rm_gym.Holding([0.1, 0.2, 0.15, 0.3, 0.1], [1, 0, 0.5, 2, 1], known),
        **changes,
    )


def twins(problem):
    """Two copies of a problem with five classes, whose rates differ but have the same total."""
    copies = []
    for rates in np.array([[1, 2, 3, 4, 5], [5, 4, 0.5, 3.5, 2]]):
        demand = problem.demand
        if isinstance(demand, Periods):
            chances = demand.probabilities * (rates / 2 / problem.rates)
            copies.append(problem.replace(rates=None, demand=Periods(chances, demand.repeats)))
        else:
            copies.append(problem.replace(rates=2 * rates))
    return copies


def one_leg(prices, rates, capacity, **more):
    return Problem(prices, rates, [capacity], [[1] * len(prices)], **more)


def highs_value(problem, capacities, demand):
    bounds = np.column_stack([np.zeros(len(demand)), demand])
    exact = {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
    for options in (exact, {}):  # HiGHS gives up on some LPs at its tightest tolerances.
        found = linprog(-problem.prices, problem.usage, capacities, bounds=bounds, options=options)
        if found.success:
            break
    return -found.fun


def play(agent, env, seed=None):
    """The action, reward and following info of each step of one episode."""
    observation, info = env.reset(seed=seed)
    steps, ended = [], False
    while not ended:
        action = agent.act(observation, info)
        observation, reward, ended, _, info = env.step(action)
        steps.append((action, reward, info))
    return steps


def decisions(policy, problem, times, classes, **marks):
    episode = {"time": times, "class": classes, **marks}
    env = gymnasium.make(ENV, problem=problem, arrivals=[episode])
    return [action for action, _, _ in play(rm_gym.as_agent(policy, env), env, seed=0)]


def run_python(code, *arguments, **options):
    done = subprocess.run(
        [sys.executable, *(["-c", code] if code else []), *map(str, arguments)],
        capture_output=True,
        text=True,
        check=False,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def blocks(page):
    """The language and code of each example in a Markdown file."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def exact_value(problem):
    return rm_gym.bounds(problem, episodes=1, exact=True).exact


class Coin:
    def reset(self, problem, rng):
        self.rng = rng

    def accept(self, time, customer_class, remaining):
        remaining[:] = 1e9  # It must not matter.
        return self.rng.random() < 0.5


class InPython:
    def __init__(self, function):
        self.function = function

    def accept(self, time, customer_class, remaining, now):
        return self.function(now)


def started(problem, steps, seed=0, action=1, **options):
    env = rm_gym.NetworkRMEnv(problem, **options)
    infos = [env.reset(seed=seed)[1], *(env.step(action)[4] for _ in range(steps))]
    return env, infos


def rest(env, action=0):
    steps = [env.step(action)]
    while not steps[-1][2]:
        steps.append(env.step(action))
    return steps


def revenue_in_python(policy, problem, episodes):
    env = rm_gym.NetworkRMEnv(problem)
    agent = rm_gym.as_agent(policy, env)
    return [play(agent, env, None if at else 0)[-1][2]["revenue"] for at in range(episodes)]


def revenue_in_evaluate(policy, problem, episodes):
    return rm_gym.evaluate(problem, {"mine": policy}, episodes).revenue["mine"]
