"""The agent `general` beside the strongest rules, on problems that it was not trained on."""

import argparse

import numpy as np

import rm_gym
from rm_gym.results.statistics import resampled_log_means
from rm_gym.studies.suites import SUITES
from rm_gym.support.sheets import Sheet, number, with_error

RULES = ["bayes", "adaptive", "decomposition", "mean-field", "trunk-reservation", "lookahead"]
MARGINS = [f"{name},safety=auto" for name in ("bayes", "adaptive", "mean-field")]
HEADERS = ["problem", "episodes", "regret", "best rule", "over it", "over general-v1"]
FLIGHT = rm_gym.load_problem("single-leg").with_demand_scaled(1.3)
SEED = 1  # The benchmark's episodes are those of seed 0.
Logs = dict[str, np.ndarray]


def with_penalty(penalty: float) -> rm_gym.Problem:
    terms = rm_gym.Cancellations(hazard=0.5, no_show=0.1, penalty=penalty)
    return FLIGHT.replace(cancellations=terms, name=f"a flight with a penalty of {penalty:g}")


def compare(problem: rm_gym.Problem, episodes: int, workers: int) -> tuple[list[str], Logs]:
    """A row, and by rival the logarithm of general's regret over its own, then resampled."""
    regrets, rules = Logs(), RULES + MARGINS * bool(problem.cancellations)
    for name in ["general", "general-v1", *rules]:
        try:
            regrets |= rm_gym.evaluate(problem, [name], episodes, SEED, workers=workers).regret
        except rm_gym.InputError:
            continue  # It is for another kind of problem, or its tables would be too large.
    log_means = resampled_log_means(regrets, 1000, 0)
    logs = {name: log_means["general"] - one for name, one in log_means.items()}
    best = max((name for name in rules if name in logs), key=lambda name: logs[name][0])
    first = ratio(logs["general-v1"]) if "general-v1" in logs else "-"
    label = problem.name + f", k = {problem.scale:g}" * (problem.scale != 1)
    cells = [number(regrets["general"].mean(), 0), best, ratio(logs[best]), first]
    return [label, f"{episodes:,}", *cells], logs | {"the best rule": logs[best]}


def ratio(logs: np.ndarray) -> str:
    return with_error(np.exp(logs[0]), 1.96 * np.exp(logs[1:]).std(), 3)


def standings(workers: int) -> None:
    suites = {
        name: [compare(rm_gym.load_problem(one), count, workers) for one in SUITES[name].problems]
        for name, count in (("classic-v1", 20_000), ("bookings-v1", 4000), ("holding-v1", 2000))
    }
    paper, servers = rm_gym.load_problem("reiman-wang"), rm_gym.load_problem("servers")
    leaving = rm_gym.Cancellations(hazard=60, fee=1, overbooking=0)
    others = [
        (with_penalty(5), 20_000),
        (with_penalty(20), 20_000),
        (
            servers.replace(holding=None, cancellations=leaving, name="servers as cancellations"),
            1000,
        ),
        *((paper.scaled(k), count) for k, count in ((16, 1000), (256, 200))),
        (rm_gym.generators.random_network(50, 500, 5000), 100),
    ]
    rows = [row for suite in suites.values() for row, _ in suite]
    print(Sheet(HEADERS, rows + [compare(*one, workers)[0] for one in others]).markdown())
    for name, rival in (("classic-v1", "mean-field"), ("holding-v1", "the best rule")):
        mean = np.mean([logs[rival] for _, logs in suites[name]], axis=0)
        print(f"Over {rival}, as a geometric mean of {name}: {ratio(mean)}")


def margins(workers: int) -> None:
    fixed, rows = [f"bayes,safety={z}" for z in np.arange(-1.5, 2.6, 0.25)], []
    for penalty in (0.5, 1, 2, 5, 10, 20, 30):
        result = rm_gym.evaluate(
            with_penalty(penalty), [MARGINS[0], *fixed], 5000, SEED, workers=workers
        )
        means = {name: one.mean() for name, one in result.regret.items()}
        best, (found,) = (
            min(fixed, key=means.__getitem__),
            result.policies[MARGINS[0]].options["margins"],
        )
        rows.append(
            [
                f"{penalty:g}",
                f"{found:.2f}",
                best.partition("=")[2],
                f"{means[MARGINS[0]] / means[best]:.3f}",
            ]
        )
    print(
        Sheet(["penalty", "z of auto", "best fixed z", "regret of auto over it"], rows).markdown()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    standings(workers := parser.parse_args().workers)
    margins(workers)


if __name__ == "__main__":
    main()
