"""Merging the training runs of each `Runs` in a result, and adding the notes on them.

`results/averaging.py` does the arithmetic.
"""

from collections.abc import Mapping, Sequence

from rm_gym.policies.loading import LoadedPolicy
from rm_gym.results.averaging import average_runs
from rm_gym.results.result import Result
from rm_gym.support.arrays import Floats


def merge_runs(
    result: Result, groups: dict[str, list[str]], loaded: Mapping[str, LoadedPolicy]
) -> None:
    """Replace the runs of each policy by their mean. `groups` lists each policy's runs."""
    if not any(len(runs) > 1 for runs in groups.values()):
        return
    average_runs(result, groups)
    for name, revenues in result.runs.items():
        result.notes.append(f"{name}: {runs_note(len(revenues))}")
        caution = same_runs_caution(revenues, [loaded[run] for run in groups[name]])
        if caution:
            note = f"{name}: {caution}"
            result.notes.append(note)
            result.cautions.append(note)


def runs_note(count: int) -> str:
    """Return the note on a policy that is the mean of so many runs."""
    return f"It is the mean of {count} runs, and its interval covers both runs and episodes."


def same_runs_caution(outcomes: Floats, runs: Sequence[LoadedPolicy]) -> str:
    """Name the runs that are one agent, given their outcomes as [run, episode]; or return "".

    Agents whose weights we know are the same only if those are. For other policies, equal outcomes
    in every episode are all that we can go by.
    """
    labels_by_agent: dict[tuple[bytes, str | None], list[str]] = {}
    for number, (outcome, run) in enumerate(zip(outcomes, runs, strict=True), start=1):
        agent = (outcome.tobytes(), run.weights)
        labels_by_agent.setdefault(agent, []).append(f"{number} ({run.source})")
    repeated = [" and ".join(labels) for labels in labels_by_agent.values() if len(labels) > 1]
    if not repeated:
        return ""
    return (
        f"Runs {'; and runs '.join(repeated)} earn the same in every episode, as copies of one "
        "agent do. They count as separate runs, so the interval may be too narrow. Train each run "
        "with a seed of its own."
    )
