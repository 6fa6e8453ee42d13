"""Check that the checkout gives exactly the numbers that an earlier commit gave.

Run `python benchmarks/identical.py COMMIT`, for commit 346fc32 or a later one. It needs Unix and
git. Each side takes a digest of its episodes, observations, rewards, results, saved files and
pages, and the script lists those that differ.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from processes import sides

import rm_gym

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
BUILT_IN = (
    "reiman-wang", "two-class", "single-leg", "hub-and-spoke", "hotel", "bandwidth", "degenerate",
    "overbooking", "uncertain-demand", "busy-hotel", "servers", "link", "ring", "cluster",
)  # fmt: skip
BASELINES = (
    "fcfs", "lp", "thinning", "t2", "relaxed-t2", "oa", "open-loop", "probabilistic", "fp",
    "nested", "bid-price", "frequent", "bayes", "bayes,safety=auto", "adaptive", "irt",
    "randomized-lp", "emsr", "dual-descent", "decomposition", "lagrangian,iterations=5",
    "mean-field", "trunk-reservation", "lookahead", "ppo", "general-v1", "general",
)  # fmt: skip
ENV_SETTINGS: tuple[Any, ...] = (
    ("flat", "revenue"), ("features", "regret"), ("dict", "revenue"), ("portable", "advantage"),
    ("portable-v2", "advantage"),
)  # fmt: skip
ACTIONS = (np.random.default_rng(0).random((2000, 3)) < 0.7) * 1

Labelled = Iterator[tuple[str, Any]]


class Cautious:
    """A policy in Python that reads most of what it is offered."""

    def accept(self, time: float, j: int, remaining: Any, price: float, booked: Any) -> bool:
        return bool(price * (1 + time) * (1 + remaining.min()) > 40 * booked.sum())


@rm_gym.rule
def patient(now: rm_gym.Situation) -> bool:
    plan = now.solve()
    return plan.share >= 0.4 or now.price > 1.1 * plan.cost + now.demand.sum() / now.capacity.size


def digest(value: Any) -> str:
    """Return a short text that changes with any bit of the value, but for the sign of a zero."""
    if isinstance(value, dict):
        text = "".join(key + digest(part) for key, part in sorted(value.items()))
    elif isinstance(value, list | tuple) or getattr(value, "dtype", "") == "O":
        text = "".join(map(digest, value))
    elif isinstance(value, str) or value is None:
        text = repr(value)
    else:
        array = np.asarray(value)
        numbers = array + 0.0 if array.dtype.kind == "f" else array  # This turns -0.0 into 0.0.
        text = f"{array.dtype}{numbers.tolist()}"
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def problems() -> dict[str, rm_gym.Problem]:
    """Return the built-in problems, and some with the features that those lack."""
    found = {name: rm_gym.load_problem(name) for name in BUILT_IN}
    known = rm_gym.Holding(0.04, cv=0.5, known=True)
    found["known durations"] = found["ring"].replace(holding=known, price_cv=0.3)
    found["renewal"] = found["single-leg"].replace(demand=rm_gym.Renewal(0.5))
    found["periods"] = found["two-class"].replace(demand=rm_gym.Periods([[0.3, 0.6]], 100))
    found["large"] = rm_gym.generators.random_network(20, 200, 600)
    return found


def written(write: Callable[[Path], object], suffix: str) -> str:
    """Return the text of the file that a function writes."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / f"file{suffix}")
        return path.read_text(encoding="utf-8")


def outputs(label: str, result: rm_gym.Result) -> Labelled:
    """Yield all the forms that a result takes."""
    yield f"{label}, printed", repr(result)
    yield f"{label}, summary", json.dumps(result.summary())
    yield f"{label}, saved", written(result.save, ".json")
    yield f"{label}, as CSV", written(result.to_csv, ".csv")
    yield f"{label}, report", written(lambda path: rm_gym.write_report(result, path), ".html")


def results(problem: rm_gym.Problem) -> Labelled:
    """Yield what each policy earns, alone and under a wrong forecast."""
    own = {
        "python": Cautious(),
        "batch": lambda seen: (seen.sum(axis=1) * 7 % 1 < 0.6) * 1,
        "rule": patient,
    }
    parts = ("hindsight", "revenue", "resolves", "first_resolve", "turned_away", "empty")
    for label, policy in ({name: name for name in BASELINES} | own).items():
        try:
            result = rm_gym.evaluate(problem, {label: policy}, 30, seed=3)
        except rm_gym.InputError as refusal:
            yield label, str(refusal)
            continue
        yield label, [getattr(result, part) for part in (*parts, "blocking", "notes")]
    yield from outputs("t2 and oa", rm_gym.evaluate(problem, ["t2", "oa"], 30, seed=3))
    wrong = rm_gym.evaluate(problem, ["t2", "general", patient], 10, forecast_scale=1.2)
    yield "under a wrong forecast", wrong.revenue


def steps(problem: Any) -> Labelled:
    """Yield all that both envs show, in each setting that the problem allows."""
    for observation, reward in ENV_SETTINGS:
        label = f"{observation}, {reward}"
        try:
            env = rm_gym.NetworkRMEnv(problem, observation=observation, reward=reward)
        except rm_gym.InputError as refusal:
            yield label, str(refusal)
            continue
        seen: list[Any] = [repr(env.observation_space), env.reset(seed=1)]
        for number, action in enumerate(ACTIONS[:, 0].tolist()):
            if number == 50:
                branch = env.branch(seed=2)
                seen += [branch.step(1) for _ in range(5)]
            seen.append(env.step(action))
            if seen[-1][2]:
                seen.append(env.reset())
        yield f"env, {label}", seen
        for mode in ("NextStep", "SameStep"):
            envs = rm_gym.NetworkRMVectorEnv(
                3, problem, observation=observation, reward=reward, autoreset_mode=mode
            )
            yield f"vector env, {mode}, {label}", [envs.reset(seed=1), *map(envs.step, ACTIONS)]


def studies() -> Labelled:
    """Yield backtests, a benchmark, a scaling study and bounds."""
    bookings = rm_gym.backtest(EXAMPLES / "bookings.csv", 12, by="segment", start="2025-09-01")
    yield from outputs("backtest of bookings", bookings)
    yield from outputs("backtest of visits", rm_gym.backtest(EXAMPLES / "visits.csv", "50%"))
    runs = {"mine": rm_gym.Runs(["lp", "oa"]), "t2": "t2"}
    yield from outputs("runs", rm_gym.evaluate("two-class", runs, 30))
    suite = {"own": ["two-class", "servers"]}
    yield "benchmark", repr(rm_gym.benchmark(runs, suite, rivals=[], episodes=30))
    yield "scaling", json.dumps(rm_gym.scaling("two-class", scales=[1, 4], episodes=30).summary())
    yield "bounds", repr(rm_gym.bounds("two-class", exact=True))


def digests() -> dict[str, str]:
    """Return the digests of the rm-gym that is installed, by what they are of."""
    warnings.simplefilter("ignore", rm_gym.InputWarning)
    parts = [("studies", studies()), ("a list", steps(["two-class", "overbooking", "servers"]))]
    for name, problem in problems().items():
        parts += [(name, results(problem)), (name, steps(problem))]
    return {f"{name}: {label}": digest(value) for name, part in parts for label, value in part}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", help="without one, print the installed one's digests")
    commit = parser.parse_args().commit
    if commit is None:
        print(json.dumps(digests()))
        return
    with tempfile.TemporaryDirectory() as folder:
        processes = [
            subprocess.Popen(
                [sys.executable, __file__], env=os.environ | side, stdout=subprocess.PIPE
            )
            for side in sides(commit, Path(folder))
        ]
        then, now = (json.loads(process.communicate()[0]) for process in processes)
    different = [label for label in then if then[label] != now.get(label)]
    print(f"{len(different)} of {len(then)} differ.", *different, sep="\n")


if __name__ == "__main__":
    main()
