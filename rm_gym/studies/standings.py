"""The result of a benchmark: its scores, tables and file."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rm_gym.results.statistics import finite_or_none
from rm_gym.studies.scores import Score, Task, ratio, resampled_logs, why_undefined
from rm_gym.studies.suites import OWN_TITLE, REFERENCE, SUITES, suite_names
from rm_gym.support import limits
from rm_gym.support.arrays import Floats, amounts
from rm_gym.support.errors import InputError, MissingExtraError, check_format, one_of, plain, shown
from rm_gym.support.files import PathLike, read_json, write_json
from rm_gym.support.sheets import Sheet, decimals_for, markdown_text, number, with_error
from rm_gym.support.version import VERSION

if TYPE_CHECKING:
    import pandas

FORMAT, _SUMMARY_FORMAT = 2, 1  # A file is written in the oldest format that can hold it.
KIND = "rm-gym benchmark"


@dataclass(eq=False, repr=False)
class Benchmark:
    """What `benchmark` returns. It prints as tables, also in a notebook."""

    tasks: list[Task]
    own: list[str]
    """The policies that were asked for, as opposed to the standard rivals."""
    notes: list[str]
    version: str = VERSION

    @property
    def suites(self) -> list[str]:
        return list(dict.fromkeys(task.suite for task in self.tasks))

    @property
    def policies(self) -> list[str]:
        return list(
            dict.fromkeys([*self.own, *(name for one in self.tasks for name in one.regrets)])
        )

    def score(self, policy: str, suite: str | None = None) -> Score | None:
        """Over the problems that the policy played, of one suite or of all. Lower is better."""
        return self.compare(policy, REFERENCE, suite)

    def compare(self, first: str, second: str, suite: str | None = None) -> Score | None:
        """The first's score over the second's, on the problems and episodes that both played."""
        names = {one_of("policy", name, self.policies) for name in (first, second)}
        suites = self._suites_named(suite)
        pairs = zip(self.tasks, self._logs, strict=True)
        played = [
            (task, logs) for task, logs in pairs if task.suite in suites and names <= logs.keys()
        ]
        return ratio(played, first, second) if played else None

    def _suites_named(self, suite: str | None) -> list[str]:
        if suite is None:
            return self.suites
        return [suite] if suite in self.suites else suite_names(suite)

    @cached_property
    def _logs(self) -> list[dict[str, Floats]]:
        return resampled_logs(self.tasks)

    def to_dataframe(self) -> "pandas.DataFrame":
        """Every regret: a row per problem, policy and episode. For `Runs` it is their mean."""
        try:
            import pandas
        except ImportError:
            raise MissingExtraError.of("pandas", "to_dataframe()") from None
        parts = [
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
        return pandas.concat(map(pandas.DataFrame, parts), ignore_index=True)

    def summary(self) -> dict[str, Any]:
        """What `rm-gym benchmark --json` prints."""

        def scores(suite: str | None) -> dict[str, Any]:
            found = {name: self.score(name, suite) for name in self.policies}
            return {name: _as_json(score) for name, score in found.items() if score}

        def entry(task: Task) -> dict[str, Any]:
            means = {name: task.regret(name) for name in task.regrets}
            return {
                "problem": task.problem,
                "episodes": len(task.regrets[REFERENCE]),
                "floor": task.floor,
                "regret": {name: one.mean for name, one in means.items()},
                "regret_halfwidth": {name: one.halfwidth for name, one in means.items()},
            }

        return {
            "format": _SUMMARY_FORMAT,
            "version": self.version,
            "reference": REFERENCE,
            "scores": scores(None),
            "suites": {
                suite: {
                    "scores": scores(suite),
                    "problems": [entry(one) for one in self.tasks if one.suite == suite],
                }
                for suite in self.suites
            },
            "notes": self._all_notes(),
        }

    def _all_notes(self) -> list[str]:
        """The same remark on several problems is given once."""
        places: dict[tuple[str, str], list[tuple[Task, str]]] = {}
        for task in self.tasks:
            for name, note in sorted(task.notes.items()):
                gist = re.sub(r"[\d,.]+|'[^']*'", "", note)
                places.setdefault((name, gist), []).append(
                    (task, note.removeprefix(f"Policy {shown(name)}: "))
                )
        notes = list(self.notes)
        for task, logs in zip(self.tasks, self._logs, strict=True):
            notes += why_undefined(task, logs)
        for (name, _), ((task, note), *others) in places.items():
            more = f", and similarly on {len(others)} more" * bool(others)
            notes.append(f"{name}, on {task.problem} in {task.suite}{more}: {note}")
        return notes

    def ranked(self, suite: str | None = None) -> list[str]:
        """The policies that played, best first. Those that played fewer problems come last.

        Where a score is undefined, the policies are in the order of their summed mean regrets.
        """
        scores = {name: one for name in self.policies if (one := self.score(name, suite))}
        values = {name: score.value for name, score in scores.items()}
        if any(map(math.isnan, values.values())):
            suites = self._suites_named(suite)
            tasks = [task for task in self.tasks if task.suite in suites]
            values = {
                name: sum(task.regrets[name].mean() for task in tasks if name in task.regrets)
                for name in scores
            }
        return sorted(scores, key=lambda name: (-scores[name].problems, values[name]))

    def sheets(self) -> list[Sheet]:
        def cell(name: str, suite: str | None) -> str:
            score = self.score(name, suite)
            count = sum(suite in (None, one.suite) for one in self.tasks)
            if score is None:
                return "-"
            if math.isnan(score.value):
                return "undefined"
            text = f"{score.value:.3f}"
            if suite is None and name != REFERENCE:
                ends = f"{score.low:.3f} to {score.high:.3f}"
                text += " (no interval)" if math.isnan(score.low) else f" ({ends})"
            return f"{text}*" if score.problems < count else text

        parts = self.suites if len(self.suites) > 1 else []
        rows = [[name, *(cell(name, suite) for suite in (None, *parts))] for name in self.ranked()]
        partial_note = [
            "* Over only the problems that it played, so not comparable with the others."
        ]
        notes = partial_note * any(one.endswith("*") for row in rows for one in row[1:])
        title = (
            f"Regret over T²'s, as a geometric mean of {len(self.tasks)} problems. Lower is better."
        )
        scores = Sheet(["policy", "score (95%)", *parts], rows, title, notes + self._all_notes())
        return [*map(self._suite_sheet, self.suites), scores]

    def _suite_sheet(self, suite: str) -> Sheet:
        tasks = [task for task in self.tasks if task.suite == suite]

        def cell(task: Task, name: str) -> str:
            if name not in task.regrets:
                return "-"
            regret = task.regret(name)
            return with_error(
                regret.mean,
                regret.halfwidth,
                0 if suite in SUITES else decimals_for(100 * task.regrets[REFERENCE].mean()),
            )

        rows = [[name, *(cell(task, name) for task in tasks)] for name in self.ranked(suite)]
        notes = []
        if any(task.floor is not None for task in tasks):
            rows.insert(0, ["floor", *(number(task.floor, 0) for task in tasks)])
            notes.append(
                "No policy's expected regret is below the floor: hindsight less the penalised "
                "bound."
            )
        title = (
            f"{SUITES[suite].title if suite in SUITES else OWN_TITLE} ({suite}): mean regret over "
            f"{len(tasks[0].regrets[REFERENCE]):,} episodes, with its 95% half-width."
        )
        return Sheet(["policy", *(task.problem for task in tasks)], rows, title, notes)

    def to_markdown(self) -> str:
        def block(sheet: Sheet) -> str:
            return "\n\n".join(
                [markdown_text(sheet.title), sheet.markdown(), *map(markdown_text, sheet.notes)]
            )

        return "\n\n".join(map(block, self.sheets())) + "\n"

    def to_latex(self) -> str:
        """Tables that need the package booktabs."""
        return "\n\n".join(sheet.latex() for sheet in self.sheets()) + "\n"

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text(100) for sheet in self.sheets())

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in self.sheets())

    def save(self, path: PathLike) -> None:
        """Write every episode's regret, as versioned JSON."""
        is_new = any(one.runs or one.suite not in SUITES for one in self.tasks)
        tasks = [
            {key: plain(value) for key, value in one._asdict().items() if is_new or key != "runs"}
            for one in self.tasks
        ]
        document = {"version": self.version, "own": self.own, "notes": self.notes, "tasks": tasks}
        write_json(path, {"format": 1 + is_new, "kind": KIND, **document}, indent=None)

    @classmethod
    def load(cls, path: PathLike) -> "Benchmark":
        document = read_json(Path(path), limits.RESULT_BYTES, "a saved benchmark")
        if document.get("kind") != KIND:
            raise InputError(
                f"{path} is not a saved benchmark. Write one with rm-gym benchmark --out."
            )
        check_format(document.get("format"), FORMAT, path)
        try:
            own, notes = (list(map(str, document[key])) for key in ("own", "notes"))
            return cls(list(map(_task, document["tasks"])), own, notes, str(document["version"]))
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"{path} is damaged ({type(error).__name__}: {error}). Copy or save it again."
            ) from None


def _as_json(score: Score) -> dict[str, float | None]:
    value, low, high = map(finite_or_none, score[:3])
    return {"value": value, "low": low, "high": high, "problems": score.problems}


def _task(entry: dict[str, Any]) -> Task:
    table = np.array([entry["regrets"][REFERENCE], *entry["regrets"].values()], np.float64)
    if table.ndim != 2 or table.shape[1] < 2 or not np.isfinite(table).all():
        raise ValueError("its regrets are not a table of numbers")
    return Task(
        str(entry["suite"]),
        str(entry["problem"]),
        dict(zip(entry["regrets"], table[1:], strict=True)),
        None if entry["floor"] is None else float(entry["floor"]),
        {name: str(note) for name, note in entry["notes"].items()},
        {
            name: amounts("runs", np.abs(one), "numbers")
            for name, one in entry.get("runs", {}).items()
        },
    )
