"""Whether the checkout plays exactly as an earlier commit did. Needs Unix and git."""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from processes import sides

PROBLEMS = (
    "reiman-wang", "two-class", "single-leg", "hub-and-spoke", "hotel", "bandwidth", "degenerate",
    "overbooking", "uncertain-demand", "busy-hotel",
)  # fmt: skip
POLICIES = (
    "fcfs", "lp", "thinning", "t2", "relaxed-t2", "oa", "open-loop", "probabilistic", "fp",
    "nested", "bid-price", "frequent", "bayes", "adaptive", "irt", "randomized-lp", "emsr",
    "dual-descent", "decomposition", "lagrangian,iterations=5", "mean-field", "ppo", "general",
)  # fmt: skip
SETTINGS = (
    ("flat", "revenue"), ("features", "regret"), ("dict", "revenue"), ("portable", "advantage"),
)  # fmt: skip


def digest(value: Any) -> str:
    if isinstance(value, dict):
        text = "".join(key + digest(part) for key, part in sorted(value.items()))
    elif isinstance(value, list | tuple):
        text = "".join(map(digest, value))
    else:
        text = f"{np.asarray(value).dtype}{np.asarray(value).tolist()}"
    return hashlib.sha256(text.encode()).hexdigest()[:12]


class Cautious:
    def accept(self, time: float, j: int, remaining: Any, price: float, booked: Any) -> bool:
        return bool(price * (1 + time) * (1 + remaining.min()) > 40 * booked.sum())


def results(name: str) -> Iterator[tuple[str, Any]]:
    import rm_gym

    own = {"python": Cautious(), "batch": lambda seen: (seen.sum(axis=1) * 7 % 1 < 0.6) * 1}
    for label, policy in {**{one: one for one in POLICIES}, **own}.items():
        if label == "general" and hasattr(rm_gym, "Runs"):
            policy = "general-v1"
        try:
            result = rm_gym.evaluate(name, {label: policy}, 40, seed=3)
        except rm_gym.InputError:
            yield label, "refused"
            continue
        parts = ("hindsight", "revenue", "resolves", "first_resolve", "turned_away", "empty")
        yield label, [getattr(result, part) for part in (*parts, "cancellations", "fluid_bound")]
        if label in ("t2", "python"):
            causes = np.array(result.causes()[label], np.float32)  # Their order is free.
            losses = result.breakdown()[label]
            yield f"{label}'s losses", [losses._replace(remaining=losses.sales), causes]
            yield f"{label}'s capacity by time", losses.remaining


def steps(name: str) -> Iterator[tuple[str, Any]]:
    import rm_gym

    actions = (np.random.default_rng(0).random((1500, 3)) < 0.7) * 1
    for observation, reward in SETTINGS:
        env = rm_gym.NetworkRMEnv(name, observation=observation, reward=reward)
        seen: list[Any] = [env.reset(seed=1)]
        for action in actions[:, 0].tolist():
            seen.append(env.step(action))
            if seen[-1][2]:
                seen.append(env.reset())
        yield f"env, {observation}, {reward}", seen
        envs = rm_gym.NetworkRMVectorEnv(3, name, observation=observation, reward=reward)
        yield f"vector env, {observation}, {reward}", [envs.reset(seed=1), *map(envs.step, actions)]


def digests() -> dict[str, str]:
    return {
        f"{name}: {label}": digest(value)
        for name in PROBLEMS
        for part in (results, steps)
        for label, value in part(name)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", help="without one, print the installed one's digests")
    commit = parser.parse_args().commit
    if commit is None:
        print(json.dumps(digests()))
        return
    with tempfile.TemporaryDirectory() as folder:
        then, now = (
            json.loads(subprocess.check_output([sys.executable, __file__], env=os.environ | side))
            for side in sides(commit, Path(folder))
        )
    different = [label for label in then if then[label] != now[label]]
    print(f"{len(different)} of {len(then)} differ.", *different, sep="\n")


if __name__ == "__main__":
    main()
