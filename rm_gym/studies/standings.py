"""`Benchmark`, the result of a benchmark.

A `Benchmark` stores only each episode's regret. Its scores, ranking and tables are worked out from
those when they are asked for, by the method in `scores.py`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rm_gym.results.statistics import finite_or_none
from rm_gym.studies.benchmark_file import SavedBenchmark, read_benchmark_file, write_benchmark_file
from rm_gym.studies.benchmark_tables import merged_policy_notes, scores_sheet, suite_sheet
from rm_gym.studies.scores import (
    LogMeans,
    Score,
    Task,
    notes_on_undefined_scores,
    regret_ratio,
    resampled_logs,
)
from rm_gym.studies.suites import REFERENCE, suite_names
from rm_gym.support.errors import MissingExtraError, one_of
from rm_gym.support.files import PathLike
from rm_gym.support.sheets import Sheet, markdown_with_notes
from rm_gym.support.version import VERSION

if TYPE_CHECKING:
    import pandas

_SUMMARY_FORMAT = 1
_PRINTED_WIDTH = 100  # characters


@dataclass(eq=False, repr=False)
class Benchmark:
    """The regrets and scores of policies on suites of problems, as `benchmark` returns them.

    A `Benchmark` prints as tables, also in a notebook.

    Attributes:
        tasks: One record for each problem of each suite. A record has the names `suite` and
            `problem`; `regrets`, with each policy's regret in each episode; `floor`, the least
            expected regret that is possible, or None; `notes` by policy; and `runs`, with the mean
            regret of each run of a policy that was given as `Runs`.
        own: The names of the policies that were asked for, as opposed to the rivals.
        notes: Remarks on the whole benchmark, such as how it differs from the standard one.
        version: The version of rm-gym that played the benchmark.

    Example:
        >>> import rm_gym
        >>> suites = {"mine": ["two-class", "single-leg"]}
        >>> result = rm_gym.benchmark("bayes", suites, episodes=50, rivals=["lp"], floors=False)
        >>> result.policies
        ['bayes', 't2', 'lp']
        >>> round(result.compare("bayes", "lp").value, 2)
        0.17
        >>> result.score("t2")
        Score(value=1.0, low=1.0, high=1.0, problems=2)
    """

    tasks: list[Task]
    own: list[str]
    notes: list[str]
    version: str = VERSION

    @property
    def suites(self) -> list[str]:
        """The names of the suites, in the order in which they were played."""
        return list(dict.fromkeys(task.suite for task in self.tasks))

    @property
    def policies(self) -> list[str]:
        """The names of your own policies, followed by those of the rivals that played."""
        played = [name for task in self.tasks for name in task.regrets]
        return list(dict.fromkeys([*self.own, *played]))

    def score(self, policy: str, suite: str | None = None) -> Score | None:
        """Return a policy's regret over T²'s, as a geometric mean over the problems it played.

        Args:
            policy: The policy's name.
            suite: The name of one suite, or None for all. A standard suite's version may be left
                out, as in "classic".

        Returns:
            The score with its 95% interval, where lower is better; or None if the policy played
            none of those problems.

        Raises:
            InputError: If the policy or the suite is unknown.
        """
        return self.compare(policy, REFERENCE, suite)

    def compare(self, first: str, second: str, suite: str | None = None) -> Score | None:
        """Return one policy's regret over another's, on the problems and episodes both played.

        Args:
            first: The name of the policy whose regret is divided.
            second: The name of the policy whose regret it is divided by.
            suite: The name of one suite, or None for all.

        Returns:
            The geometric mean of the ratios, with its 95% interval, which is below 1 if the first
            policy is better; or None if no problem was played by both.

        Raises:
            InputError: If a policy or the suite is unknown.
        """
        for name in (first, second):
            one_of("policy", name, self.policies)
        suites = self._suites_named(suite)
        played_by_both = [
            (task, log_means)
            for task, log_means in zip(self.tasks, self._log_means, strict=True)
            if task.suite in suites and first in log_means and second in log_means
        ]
        if not played_by_both:
            return None
        return regret_ratio(played_by_both, first, second)

    def ranked(self, suite: str | None = None) -> list[str]:
        """Rank the policies that played by their scores.

        Policies that played fewer problems come last, whatever their scores. If any score is
        undefined, the sum of each policy's mean regrets takes the place of its score.

        Args:
            suite: The name of one suite, or None for all.

        Returns:
            The policies' names, best first.

        Raises:
            InputError: If the suite is unknown.
        """
        scores = self._scores(suite)
        if any(math.isnan(score.value) for score in scores.values()):
            values = {name: self._summed_regret(name, suite) for name in scores}
        else:
            values = {name: score.value for name, score in scores.items()}
        return sorted(scores, key=lambda name: (-scores[name].problems, values[name]))

    def summary(self) -> dict[str, Any]:
        """Summarise the benchmark in numbers, text, lists and dicts.

        Returns:
            What `rm-gym benchmark --json` prints. It has `format`, `version`, `reference`, the
            overall `scores`, the `suites` with their own scores and each problem's mean regrets,
            and `notes`. An undefined number of a score is None.
        """
        suites = {
            suite: {
                "scores": self._summarise_scores(suite),
                "problems": [_summarise_task(task) for task in self._tasks_in(suite)],
            }
            for suite in self.suites
        }
        return {
            "format": _SUMMARY_FORMAT,
            "version": self.version,
            "reference": REFERENCE,
            "scores": self._summarise_scores(None),
            "suites": suites,
            "notes": self._all_notes(),
        }

    def to_dataframe(self) -> "pandas.DataFrame":
        """List every regret in a pandas DataFrame.

        Returns:
            A row for each problem, policy and episode, with the columns `suite`, `problem`,
            `policy`, `episode` and `regret`. For `Runs`, the regret is the mean of the runs.

        Raises:
            ImportError: If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise MissingExtraError.of("pandas", "to_dataframe()") from None
        blocks = [
            {
                "suite": task.suite,
                "problem": task.problem,
                "policy": name,
                "episode": np.arange(len(regret)),
                "regret": regret,
            }
            for task in self.tasks
            for name, regret in task.regrets.items()
        ]
        return pandas.concat(map(pandas.DataFrame, blocks), ignore_index=True)

    def sheets(self) -> list[Sheet]:
        """Lay out the tables that the benchmark prints.

        Returns:
            A table of mean regrets for each suite, and last the table of scores. Each has a
            `title`, `headers`, `rows` of text and `notes`.
        """
        regret_sheets = [
            suite_sheet(suite, self._tasks_in(suite), table_order(self, suite))
            for suite in self.suites
        ]
        scores = scores_sheet(self.tasks, table_order(self), self.score, self._all_notes())
        return [*regret_sheets, scores]

    def to_markdown(self) -> str:
        """Format the tables as Markdown.

        Returns:
            Each table, with its title above it and its notes below.
        """
        return markdown_with_notes(self.sheets())

    def to_latex(self) -> str:
        """Format the tables as LaTeX, which needs the package booktabs.

        Returns:
            A `table` environment for each table, with its title and notes as the caption.
        """
        return "\n\n".join(sheet.latex() for sheet in self.sheets()) + "\n"

    def save(self, path: PathLike) -> None:
        """Write every episode's regret, as versioned JSON that `Benchmark.load` reads.

        Args:
            path: The file to write.

        Raises:
            InputError: If the file cannot be written.
        """
        write_benchmark_file(SavedBenchmark(self.tasks, self.own, self.notes, self.version), path)

    @classmethod
    def load(cls, path: PathLike) -> "Benchmark":
        """Read a benchmark that `save` or `rm-gym benchmark --out` wrote.

        Args:
            path: The file to read.

        Returns:
            The benchmark, with the same scores and tables as when it was saved.

        Raises:
            InputError: If the file cannot be read, is no saved benchmark, is damaged, or has a
                format newer than this release knows.
        """
        saved = read_benchmark_file(path)
        return cls(saved.tasks, saved.own, saved.notes, saved.version)

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text(_PRINTED_WIDTH) for sheet in self.sheets())

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in self.sheets())

    @cached_property
    def _log_means(self) -> list[LogMeans]:
        """The bootstrap's resamples of each task, which all scores share."""
        return resampled_logs(self.tasks)

    def _suites_named(self, suite: str | None) -> list[str]:
        """Return the full name of a suite in a list or, for None, the names of all the suites."""
        if suite is None:
            return self.suites
        if suite in self.suites:
            return [suite]
        return suite_names(suite)

    def _tasks_in(self, suite: str | None) -> list[Task]:
        suites = self._suites_named(suite)
        return [task for task in self.tasks if task.suite in suites]

    def _scores(self, suite: str | None) -> dict[str, Score]:
        """Return the score of each policy that played some problem of the suite."""
        scores = {name: self.score(name, suite) for name in self.policies}
        return {name: score for name, score in scores.items() if score is not None}

    def _summed_regret(self, policy: str, suite: str | None) -> float:
        """Sum a policy's mean regrets over the problems of the suite that it played."""
        played = [task for task in self._tasks_in(suite) if policy in task.regrets]
        return float(sum(task.regrets[policy].mean() for task in played))

    def _summarise_scores(self, suite: str | None) -> dict[str, dict[str, float | None]]:
        return {
            name: {
                "value": finite_or_none(score.value),
                "low": finite_or_none(score.low),
                "high": finite_or_none(score.high),
                "problems": score.problems,
            }
            for name, score in self._scores(suite).items()
        }

    def _all_notes(self) -> list[str]:
        """Return the notes on the whole benchmark, on undefined scores and on the policies."""
        notes = list(self.notes)
        for task, log_means in zip(self.tasks, self._log_means, strict=True):
            notes += notes_on_undefined_scores(task, log_means)
        return notes + merged_policy_notes(self.tasks)


def table_order(result: Benchmark, suite: str | None = None) -> list[str]:
    """Return the policies that played the suite, in the order of the rows of tables and figures.

    Those that played every problem are ranked by their scores. A score over fewer problems cannot
    be compared with theirs, so such a policy goes above the best one that it beats on the problems
    that both played. `exact-dp`, which is optimal but plays only small problems, thus comes first.
    """
    order: list[str] = []
    for name in result.ranked(suite):
        place = len(order)
        for position, other in enumerate(order):
            ratio = result.compare(name, other, suite)
            if ratio is not None and ratio.value < 1:
                place = position
                break
        order.insert(place, name)
    return order


def _summarise_task(task: Task) -> dict[str, object]:
    regrets = {name: task.regret(name) for name in task.regrets}
    return {
        "problem": task.problem,
        "episodes": len(task.regrets[REFERENCE]),
        "floor": task.floor,
        "regret": {name: regret.mean for name, regret in regrets.items()},
        "regret_halfwidth": {name: regret.halfwidth for name, regret in regrets.items()},
    }
