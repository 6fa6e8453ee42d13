"""Writes docs/leaderboard.md: the benchmark's output for every policy that ships.

Run `python benchmarks/leaderboard.py` from the top of the checkout. It also trains both PPOs on
each problem that is not scaled up. The agents stay in `--runs`, so a later run reuses them.
"""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

import rm_gym
from rm_gym.agents.algorithms import AlgorithmName
from rm_gym.baselines.table import BASELINE_NAMES
from rm_gym.studies.suites import DEFAULT_SUITES, SUITES
from rm_gym.support.files import write_text
from rm_gym.support.sheets import Sheet

# The shipped "ppo" plays only one problem, and "general-v2" is another name of "general".
LEFT_OUT = ("ppo", "general-v2")
POLICIES = [
    *(name for name in BASELINE_NAMES if name not in LEFT_OUT),
    "bayes,safety=auto",
    "bid-price,resolves=9",
    "randomized-lp,resolves=9",
]

INTRODUCTION = """\
# Leaderboard

This page shows how every [baseline](glossary.md#baseline) does on the [benchmark](benchmark.md).
The [policies](glossary.md#policy) are ranked within each [suite](glossary.md#suite) of problems,
since few of them play every suite. `python benchmarks/leaderboard.py` writes the page.

In each table, a problem's column gives the policy's mean [regret](glossary.md#regret), with the
half-width of its 95% interval. The [score](glossary.md#score) is that regret divided by the regret
of [T²](glossary.md#t), as a geometric mean over the suite's problems. Lower is better for both.

- [Policies](policies.md) describes the rows, from simple ones such as
  [thinning](glossary.md#thinning) and [OA](glossary.md#oa) to the
  [decompositions](glossary.md#decomposition).
- The columns are [built-in problems](problems.md#built-in-problems). Some are named for what they
  test, such as [overbooking](glossary.md#overbooking) or a [degenerate](glossary.md#degenerate)
  plan.
- A row that begins with "trained" has one [agent](glossary.md#agent) for each problem. Each agent
  is from one run of `rm-gym train`, with the defaults of that variant of [PPO](glossary.md#ppo).
- A dash means that the policy does not play the problem, because its tables would pass the
  [limits](limits.md). A policy that plays no problem of a suite has no row there. That is why
  the decompositions are missing from the large problems, and so from the default benchmark.
  `rm-gym evaluate` gives the reason, and any other notes on a policy.
- A star marks a score over only some of the problems, which cannot be compared with the others.
  Such a policy is placed by comparing it with the others on only the problems that it played, so
  its score may look out of order.
- The shipped agent `ppo` plays only one problem, and has no row.
- No policy's expected regret is below the row `floor`. The floor is the expected
  [hindsight optimum](glossary.md#hindsight-optimum) minus the [penalised bound](bounds.md).
"""
UNKNOWN_RATES = """\
Here the policies are [not told the rates](unknown-demand.md) of the [classes](glossary.md#class).
There are no "trained" rows, since an agent that is trained on a problem has learnt its rates.
"""
GENERAL_LOSES = """\
### Where general loses with unknown rates

Another policy clearly beats `general` on {lost} of the {problems} problems. That means that the
regret of `general`, divided by that policy's on the same episodes, has a 95%
[interval](glossary.md#interval) that lies wholly above 1.
"""
DEFAULT_SCORE = """\
## The default benchmark

Without `--suite`, `rm-gym benchmark` plays the first three suites, and gives each policy one score
over their {problems} problems. These are the policies that play all of them.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=Path, default=Path("runs/leaderboard"), help="keeps agents")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--docs", type=Path, default=Path("docs"))
    options = parser.parse_args()

    def trainer(algorithm: AlgorithmName) -> Callable[[rm_gym.Problem], rm_gym.TrainedAgent | None]:
        def trained_agent(problem: rm_gym.Problem) -> rm_gym.TrainedAgent | None:
            """Train an agent on the problem or resume its run, but sit out a scaled problem.

            That includes all of unknown-v1, where training on the named problem would cheat.
            """
            if problem.scale > 1:
                return None
            folder = options.runs / algorithm / problem.name
            training = rm_gym.train(
                problem.name, folder, algorithm=algorithm, resume=folder.exists(), progress=True
            )
            return training.agent

        return trained_agent

    policies: dict[str, object] = {name: name for name in POLICIES}
    policies["trained ppo"] = trainer("ppo")
    policies["trained fast-ppo"] = trainer("fast-ppo")
    result = rm_gym.benchmark(policies, list(SUITES), workers=options.workers, progress=True)
    result.save(options.runs / "benchmark.json")
    write_page(result, options.docs)


def write_page(result: rm_gym.Benchmark, docs: Path) -> None:
    """Write the page, and a figure for each suite."""
    sections = [INTRODUCTION]
    for suite in result.suites:
        sections += suite_section(only_suites(result, [suite]), docs)

    default = only_suites(result, DEFAULT_SUITES)
    scores = default.sheets()[-1]
    complete = [
        [name, overall]
        for name, overall, *_ in scores.rows
        if all(name in task.regrets for task in default.tasks)
    ]
    sections += [
        DEFAULT_SCORE.format(problems=len(default.tasks)),
        Sheet(scores.headers[:2], complete).markdown() + "\n",
    ]
    write_text(docs / "leaderboard.md", "\n".join(sections))


def suite_section(one_suite: rm_gym.Benchmark, docs: Path) -> list[str]:
    """Draw a suite's figure, and return the paragraphs of its section."""
    (name,) = one_suite.suites
    suite = SUITES[name]
    figure = f"figures/leaderboard-{name}.png"
    rm_gym.plot_benchmark(one_suite, docs / figure)
    introduction = [
        f"## {suite.title}\n",
        f"The suite `{name}` plays {suite.episodes:,} [episodes](glossary.md#episode) of each "
        "problem.\n",
    ]
    results = [
        f"![Each policy's score on {name}]({figure})\n",
        regrets_with_scores(one_suite).markdown() + "\n",
    ]
    if suite.forecast is None:
        return [*introduction, *results]
    return [*introduction, UNKNOWN_RATES, *results, *where_general_loses(one_suite)]


def where_general_loses(one_suite: rm_gym.Benchmark) -> list[str]:
    """Return the paragraphs that say which policies clearly beat general, and on which problems."""
    rows = clear_losses(one_suite, "the whole suite")
    lost_problems = 0
    for task in one_suite.tasks:
        losses = clear_losses(rm_gym.Benchmark([task], one_suite.own, notes=[]), task.problem)
        rows += losses
        if losses:
            lost_problems += 1
    paragraphs = [GENERAL_LOSES.format(lost=lost_problems, problems=len(one_suite.tasks))]
    if rows:
        headers = ["on", "policy", "regret of general ÷ that policy's (95%)"]
        paragraphs.append(Sheet(headers, rows, text_columns=2).markdown() + "\n")
    return paragraphs


def clear_losses(result: rm_gym.Benchmark, label: str) -> list[list[str]]:
    """Return a row for each policy that plays all the problems, and clearly beats general."""
    rows = []
    for name in result.ranked():
        ratio = result.compare("general", name)
        if ratio is not None and ratio.problems == len(result.tasks) and ratio.low > 1:
            rows.append([label, name, f"{ratio.value:.2f} ({ratio.low:.2f} to {ratio.high:.2f})"])
    return rows


def only_suites(result: rm_gym.Benchmark, suites: Sequence[str]) -> rm_gym.Benchmark:
    """Return the benchmark as it would be if only these suites had been played."""
    tasks = [task for task in result.tasks if task.suite in suites]
    return rm_gym.Benchmark(tasks, result.own, notes=[])


def regrets_with_scores(one_suite: rm_gym.Benchmark) -> Sheet:
    """Return the table of a suite's regrets, with each policy's score beside its name."""
    regrets, scores = one_suite.sheets()
    score_of = {row[0]: row[1] for row in scores.rows}
    rows = [[name, score_of.get(name, ""), *cells] for name, *cells in regrets.rows]
    return Sheet([*scores.headers, *regrets.headers[1:]], rows)


if __name__ == "__main__":
    main()
