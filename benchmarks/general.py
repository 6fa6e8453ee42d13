"""The agent `general` beside the strongest baselines, on problems that it was not trained on."""

import argparse
import tempfile
import time

import numpy as np

import rm_gym
from rm_gym.results.statistics import log_ratios
from rm_gym.studies.suites import SUITES
from rm_gym.support.sheets import Sheet, number, with_error

RIVALS = ["bayes", "adaptive", "emsr", "decomposition", "lagrangian", "mean-field"]
HEADERS = ["problem", "episodes", "regret", "over bayes", "best baseline", "over it"]


def compare(
    label: str, problem: rm_gym.Problem, episodes: int, workers: int
) -> tuple[list[str], dict[str, np.ndarray]]:
    """A row, and by rival the logarithm of general's regret over its own, then resampled."""
    regrets: dict[str, np.ndarray] = {}
    for name in ["general", *RIVALS]:
        try:
            regrets |= rm_gym.evaluate(problem, [name], episodes, workers=workers).regret
        except rm_gym.InputError:
            continue  # Its tables would be too large.
    logs = {name: -one for name, one in log_ratios(regrets, "general", 1000, 0).items()}
    best = max((name for name in RIVALS if name in logs), key=lambda name: logs[name][0])
    cells = [number(regrets["general"].mean(), 0), ratio(logs["bayes"]), best, ratio(logs[best])]
    return [label, f"{episodes:,}", *cells], logs


def ratio(logs: np.ndarray) -> str:
    return with_error(np.exp(logs[0]), 1.96 * np.exp(logs[1:]).std(), 3)


def standings(workers: int) -> None:
    load, paper = rm_gym.load_problem, rm_gym.load_problem("reiman-wang")
    classic = [compare(one, load(one), 20_000, workers) for one in SUITES["classic-v1"].problems]
    others = [
        *((one, load(one), 5000) for one in SUITES["bookings-v1"].problems),
        *(
            (f"reiman-wang, k = {k}", paper.scaled(k), n)
            for k, n in ((16, 2000), (256, 300), (4096, 40))
        ),
        ("random_network(50, 500, 5000)", rm_gym.generators.random_network(50, 500, 5000), 100),
    ]
    rows = [row for row, _ in (*classic, *(compare(*one, workers) for one in others))]
    print(Sheet(HEADERS, rows).markdown())
    mean = np.mean([logs["mean-field"] for _, logs in classic], axis=0)
    print(f"\nOver mean-field's regret, as a geometric mean of the classic six: {ratio(mean)}")


def tuning() -> None:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        agent = rm_gym.train("reiman-wang", folder, start_from="general").agent
        seconds = time.perf_counter() - start
    result = rm_gym.evaluate("reiman-wang", {"tuned": agent}, 20_000)
    regret = result.estimate(result.regret["tuned"])
    print(
        f"Fine-tuned on reiman-wang in {seconds:.0f} s: {with_error(regret.mean, regret.halfwidth)}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    standings(parser.parse_args().workers)
    tuning()


if __name__ == "__main__":
    main()
