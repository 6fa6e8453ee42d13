"""The tables of a benchmark: one of mean regrets for each suite, and one of scores."""

import math
from collections.abc import Callable, Sequence

from rm_gym.studies.scores import Score, Task
from rm_gym.studies.suites import OWN_SUITE_TITLE, REFERENCE, SUITES
from rm_gym.support.errors import shown, without_details
from rm_gym.support.sheets import Sheet, decimals_for, number, with_halfwidth

_PARTIAL_MARK = "*"  # follows the score of a policy that did not play every problem


def suite_sheet(suite: str, tasks: Sequence[Task], ranked_policies: Sequence[str]) -> Sheet:
    """Return the table of mean regrets on a suite's tasks, with a row for each policy."""
    rows = []
    notes = []
    if any(task.floor is not None for task in tasks):
        rows.append(["floor", *(number(task.floor, 0) for task in tasks)])
        notes.append(
            "No policy's expected regret is below the floor: hindsight less the penalised bound."
        )
    for policy in ranked_policies:
        rows.append([policy, *(_regret_cell(task, policy) for task in tasks)])

    suite_title = SUITES[suite].title if suite in SUITES else OWN_SUITE_TITLE
    episodes = len(tasks[0].regrets[REFERENCE])
    title = (
        f"{suite_title} ({suite}): mean regret over {episodes:,} episodes, with its 95% half-width."
    )
    return Sheet(["policy", *(task.problem for task in tasks)], rows, title, notes)


def _regret_cell(task: Task, policy: str) -> str:
    """Format a policy's mean regret and its half-width, or a dash if it did not play the task."""
    if policy not in task.regrets:
        return "-"
    regret = task.regret(policy)
    decimals = 0
    if task.suite not in SUITES:
        # A user's prices can have any size, so about three digits of T²'s regret are shown.
        decimals = decimals_for(100 * task.regrets[REFERENCE].mean())
    return with_halfwidth(regret.mean, regret.halfwidth, decimals)


def scores_sheet(
    tasks: Sequence[Task],
    ranked_policies: Sequence[str],
    score_of: Callable[[str, str | None], Score | None],
    notes: list[str],
) -> Sheet:
    """Return the table of scores, over all suites and, if there are several, on each."""
    suites = list(dict.fromkeys(task.suite for task in tasks))
    suite_columns = suites if len(suites) > 1 else []
    rows = []
    has_partial_scores = False
    for policy in ranked_policies:
        cells = [
            _score_cell(score_of(policy, suite), policy, suite, tasks)
            for suite in (None, *suite_columns)
        ]
        rows.append([policy, *cells])
        if any(cell.endswith(_PARTIAL_MARK) for cell in cells):
            has_partial_scores = True
    if has_partial_scores:
        footnote = (
            f"{_PARTIAL_MARK} Over only the problems that it played, so not comparable with the "
            "others. Its row stands above the best policy that it beats on those problems."
        )
        notes = [footnote, *notes]
    title = f"Regret over T²'s, as a geometric mean of {len(tasks)} problems. Lower is better."
    return Sheet(["policy", "score (95%)", *suite_columns], rows, title, notes)


def _score_cell(score: Score | None, policy: str, suite: str | None, tasks: Sequence[Task]) -> str:
    """Format a score on one suite or, if `suite` is None, the overall score with its interval."""
    if score is None:
        return "-"
    if math.isnan(score.value):
        return "undefined"
    text = f"{score.value:.3f}"
    if suite is None and policy != REFERENCE:
        if math.isnan(score.low):
            text += " (no interval)"
        else:
            text += f" ({score.low:.3f} to {score.high:.3f})"
    task_count = sum(suite is None or task.suite == suite for task in tasks)
    if score.problems < task_count:
        text += _PARTIAL_MARK
    return text


def merged_policy_notes(tasks: Sequence[Task]) -> list[str]:
    """Return the notes on the policies, giving only once a remark that recurs on several tasks.

    Two notes on a policy count as one remark if they differ only in numbers and quoted names.
    """
    occurrences: dict[tuple[str, str], list[Task]] = {}
    for task in tasks:
        for policy, note in sorted(task.notes.items()):
            wording = without_details(note)
            occurrences.setdefault((policy, wording), []).append(task)

    notes = []
    for (policy, _), (first_task, *later_tasks) in occurrences.items():
        place = f"on {first_task.problem} in {first_task.suite}"
        if later_tasks:
            place += f", and similarly on {len(later_tasks)} more"
        remark = first_task.notes[policy].removeprefix(f"Policy {shown(policy)}: ")
        notes.append(f"{policy}, {place}: {remark}")
    return notes
