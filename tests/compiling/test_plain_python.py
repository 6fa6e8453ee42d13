"""Under NUMBA_DISABLE_JIT=1 the kernels run as Python, which is a reference for the compiler.

Run as a script, this file prints every number that one problem gives. The test runs it both ways.
"""

import json
import os
import sys

import numpy as np
import pytest
from helpers import booking_problem, holding_problem, run_python, small_problem

import rm_gym
from rm_gym.baselines.table import baselines_for

PROBLEMS = {
    "textbook": small_problem,
    "renewal": lambda: small_problem("gamma"),
    "bookings": booking_problem,
    "holding": lambda: holding_problem(known=True, price_cv=0.3),
    # Its sets of rows fill more than one word of bits.
    "large": lambda: rm_gym.generators.random_network(66, 80, 40),
}
# These keep the tables and the searches small enough for Python.
OPTIONS = {"lagrangian": ",iterations=1", "lookahead": ",samples=3", "randomized-lp": ",samples=3"}
COARSE = {
    "rm_gym.valuation.marginal_values": {"_BLOCKS": 2, "_PASSES": 1, "_FEWEST_PERIODS": 16},
    "rm_gym.baselines.dynamic.mean_field": {"_BLOCKS": 2, "_DEFAULT_PASSES": 1},
    "rm_gym.kinds.holding.steady_values": {"_FEWEST_ROWS": 8, "_MOST_ROWS": 8},
    "rm_gym.env.setup": {"_FUTURE_REQUESTS_PER_PROBLEM": 300},
}


@rm_gym.rule
def patient(now):
    plan = now.solve()
    return plan.share >= 0.4 or now.price > 1.1 * plan.cost + now.demand.sum()


def policies_for(name, problem):
    if name in ("renewal", "bookings"):  # The textbook problem covers the other rules.
        return ["t2", "adaptive", patient]
    baselines = baselines_for(problem).builders.keys() - {"ppo", "general-v2"}
    if name == "holding":
        baselines -= {"exact-dp"}
    return [*(one + OPTIONS.get(one, "") for one in sorted(baselines)), patient]


def steps_of(problem, observation, reward):
    options = {"observation": observation, "reward": reward}
    env = rm_gym.NetworkRMEnv(problem, **options)
    envs = rm_gym.NetworkRMVectorEnv(2, problem, autoreset_mode="SameStep", **options)
    seen = [env.reset(seed=1), env.step(1), env.branch(seed=2).step(0), envs.reset(seed=1)]
    return seen + [envs.step(row) for row in np.random.default_rng(0).integers(0, 2, (40, 2))]


def numbers_of(name):
    problem = PROBLEMS[name]()
    if name == "large":
        return {"revenue": rm_gym.evaluate(problem, ["bayes"], 1).revenue}
    result = rm_gym.evaluate(problem, policies_for(name, problem), 2)
    numbers = {"results": [result.hindsight, result.revenue, result.resolves, result.causes()]}
    numbers["features"] = steps_of(problem, "features", "regret")
    if name != "renewal":
        numbers["portable"] = steps_of(problem, "portable-v2", "advantage")
    return numbers


@pytest.mark.parametrize("name", PROBLEMS)
def test_plain_python_gives_the_very_numbers_of_compiled_code(name):
    def printed(disabled):
        path = os.pathsep.join(sys.path)
        variables = os.environ | {"NUMBA_DISABLE_JIT": disabled, "PYTHONPATH": path}
        return json.loads(run_python("", "-W", "error", __file__, name, env=variables))

    plain, compiled = printed("1"), printed("0")
    assert (plain.pop("is compiled"), compiled.pop("is compiled")) == (False, True)
    assert plain == compiled


if __name__ == "__main__":
    from rm_gym.lp.simplex import optimise

    for module, constants in COARSE.items():
        __import__(module)
        assert constants.keys() <= vars(sys.modules[module]).keys()
        vars(sys.modules[module]).update(constants)
    found = numbers_of(sys.argv[1]) | {"is compiled": hasattr(optimise, "dispatcher")}
    print(json.dumps(found, default=lambda array: array.tolist()))
