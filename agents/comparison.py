"""The final comparison of a run: its agent beside T², LP, OA and the strongest rule."""

from collections.abc import Mapping, Sequence

from rm_gym.agents.run_folder import RunSettings
from rm_gym.agents.training_problems import TrainingProblems
from rm_gym.evaluation.evaluate import DEFAULT_POLICIES
from rm_gym.model.unknown_rates import has_unknown_rates
from rm_gym.results.result import Result
from rm_gym.support.sheets import Sheet, decimals_for, with_halfwidth

AGENT = "agent"  # the name of the trained policy in each result
_NOTES_ON_AGENT = (f"{AGENT}: ", f"{AGENT}, run 1: ")  # Of several runs, the first stands for all.


def compare_with_rules(
    agent: object,
    rules: Sequence[Mapping[str, object]],
    problems: TrainingProblems,
    settings: RunSettings,
) -> list[Result]:
    """Evaluate an agent, or `Runs` of agents, on each test problem.

    `rules` has, for each of those problems, its strongest rule under that rule's name.
    """
    results = []
    for index, rule in enumerate(rules):
        policies = {AGENT: agent, **{name: name for name in DEFAULT_POLICIES}, **rule}
        results.append(problems.compare(index, policies, settings))
    return results


def comparison_text(results: Sequence[Result]) -> str:
    """Return the one result as it prints or, for several problems, a table with a row for each."""
    return repr(results[0]) if len(results) == 1 else comparison_sheet(results).text(width=100)


def comparison_sheet(results: Sequence[Result]) -> Sheet:
    """Return the mean regret of the agent, of T² and of the strongest rule on each problem."""
    rows = []
    notes = []
    for result in results:
        rule = strongest_rule_in(result)
        decimals = decimals_for(float(result.hindsight.mean()))
        regrets = [result.estimate(result.regret[name]) for name in (AGENT, "t2", rule)]
        cells = [with_halfwidth(regret.mean, regret.halfwidth, decimals) for regret in regrets]
        rows.append([result.problem.name, rule, f"{result.episodes:,}", *cells])
        notes += [note for note in result.notes if note.startswith(_NOTES_ON_AGENT)]
        notes += [note for note in result.cautions if note not in notes]
    headers = ["problem", "strongest rule", "episodes", AGENT, "t2", "that rule"]
    title = "Mean regret on episodes that the agent has never met, with 95% intervals"
    if all(result.forecast and has_unknown_rates(result.forecast) for result in results):
        title += ", under unknown rates"
    return Sheet(headers, rows, title, list(dict.fromkeys(notes)), text_columns=2)


def strongest_rule_in(result: Result) -> str:
    """Return the name of the strongest rule in a final comparison."""
    others = [name for name in result.revenue if name not in (AGENT, *DEFAULT_POLICIES)]
    return others[0] if others else "t2"
