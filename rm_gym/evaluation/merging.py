"""From a result with a policy for each training run to one with their means."""

from collections.abc import Mapping, Sequence

from rm_gym.policies.loading import LoadedPolicy
from rm_gym.results.averaging import average_runs
from rm_gym.results.result import Result
from rm_gym.support.arrays import Floats


def merge_runs(
    result: Result, groups: dict[str, list[str]], loaded: Mapping[str, LoadedPolicy]
) -> None:
    """Replace the runs of each policy by their mean. `groups` lists each policy's runs."""
    several = {name: runs for name, runs in groups.items() if len(runs) > 1}
    if not several:
        return
    average_runs(result, groups)
    for name, table in result.runs.items():
        result.notes.append(f"{name}: {runs_note(len(table))}")
        if caution := same_runs_caution(table, [loaded[run] for run in several[name]]):
            result.notes.append(f"{name}: {caution}")
            result.cautions.append(result.notes[-1])


def runs_note(count: int) -> str:
    """Return the note on a policy that is the mean of so many runs."""
    return f"It is the mean of {count} runs, and its interval covers both runs and episodes."


def same_runs_caution(outcomes: Floats, runs: Sequence[LoadedPolicy]) -> str:
    """Name the runs that are one agent, given their outcomes as [run, episode]; or return "".

    Agents whose weights we know are the same only if those are. For other policies, equal outcomes
    in every episode are all that we can go by.
    """
    alike: dict[object, list[str]] = {}
    for number, (outcome, run) in enumerate(zip(outcomes, runs, strict=True), start=1):
        alike.setdefault((outcome.tobytes(), run.weights), []).append(f"{number} ({run.source})")
    repeated = [" and ".join(names) for names in alike.values() if len(names) > 1]
    if not repeated:
        return ""
    return (
        f"Runs {'; and runs '.join(repeated)} earn the same in every episode, as copies of one "
        "agent do. They count as separate runs, so the interval may be too narrow. Train each run "
        "with a seed of its own."
    )
