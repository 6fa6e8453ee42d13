"""The result of a benchmark: its scores, tables and file."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rm_gym.results.statistics import estimate, log_ratios
from rm_gym.studies.suites import REFERENCE, SUITES, suite_names
from rm_gym.support import limits
from rm_gym.support.arrays import Floats
from rm_gym.support.errors import InputError, check_format, one_of, shown
from rm_gym.support.files import PathLike, read_json, write_json
from rm_gym.support.sheets import Sheet, markdown_text, number, with_error
from rm_gym.support.version import VERSION

FORMAT = 1
_KIND = "rm-gym benchmark"
_RESAMPLES = 1000


class Task(NamedTuple):
    """One problem of a suite."""

    suite: str
    problem: str
    regrets: dict[str, Floats]  # by policy and episode; a policy that refused it is missing
    floor: float | None
    notes: dict[str, str]  # by policy


class Score(NamedTuple):
    """Regret over T²'s, as a geometric mean over some problems, with a 95% bootstrap interval."""

    value: float
    low: float
    high: float
    problems: int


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
        one_of("policy", policy, self.policies)
        suites = self.suites if suite is None else suite_names(suite)
        logs = [
            one[policy]
            for task, one in zip(self.tasks, self._logs, strict=True)
            if task.suite in suites and policy in one
        ]
        if not logs:
            return None
        value, *resampled = np.exp(np.mean(logs, axis=0))
        low, high = np.percentile(resampled, [2.5, 97.5])
        return Score(float(value), float(low), float(high), len(logs))

    @cached_property
    def _logs(self) -> list[dict[str, Floats]]:
        return [
            log_ratios(task.regrets, REFERENCE, _RESAMPLES, seed)
            for seed, task in enumerate(self.tasks)
        ]

    def summary(self) -> dict[str, Any]:
        """What `rm-gym benchmark --json` prints."""

        def scores(suite: str | None) -> dict[str, Any]:
            found = {name: self.score(name, suite) for name in self.policies}
            return {name: score._asdict() for name, score in found.items() if score}

        def entry(task: Task) -> dict[str, Any]:
            means = {name: estimate(regrets) for name, regrets in task.regrets.items()}
            return {
                "problem": task.problem,
                "episodes": len(task.regrets[REFERENCE]),
                "floor": task.floor,
                "regret": {name: one.mean for name, one in means.items()},
                "regret_halfwidth": {name: one.halfwidth for name, one in means.items()},
            }

        return {
            "format": FORMAT,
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
        for (name, _), ((task, note), *others) in places.items():
            more = f", and similarly on {len(others)} more" * bool(others)
            notes.append(f"{name}, on {task.problem} in {task.suite}{more}: {note}")
        return notes

    def ranked(self, suite: str | None = None) -> list[str]:
        """The policies that played, best first. Those that played fewer problems come last."""
        scores = {name: one for name in self.policies if (one := self.score(name, suite))}
        return sorted(scores, key=lambda name: (-scores[name].problems, scores[name].value))

    def _sheets(self) -> list[Sheet]:
        def cell(name: str, suite: str | None) -> str:
            score = self.score(name, suite)
            count = sum(suite in (None, one.suite) for one in self.tasks)
            if score is None:
                return "-"
            interval = f" ({score.low:.3f} to {score.high:.3f})" * (
                suite is None and name != REFERENCE
            )
            return f"{score.value:.3f}{interval}{'*' * (score.problems < count)}"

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
            regret = estimate(task.regrets[name])
            return with_error(regret.mean, regret.halfwidth, 0)

        rows = [[name, *(cell(task, name) for task in tasks)] for name in self.ranked(suite)]
        notes = []
        if any(task.floor is not None for task in tasks):
            rows.insert(0, ["floor", *(number(task.floor, 0) for task in tasks)])
            notes.append(
                "No policy's expected regret is below the floor: hindsight less the penalised "
                "bound."
            )
        title = (
            f"{SUITES[suite].title} ({suite}): mean regret over "
            f"{len(tasks[0].regrets[REFERENCE]):,} episodes, with its 95% half-width."
        )
        return Sheet(["policy", *(task.problem for task in tasks)], rows, title, notes)

    def to_markdown(self) -> str:
        def block(sheet: Sheet) -> str:
            return "\n\n".join(
                [markdown_text(sheet.title), sheet.markdown(), *map(markdown_text, sheet.notes)]
            )

        return "\n\n".join(map(block, self._sheets())) + "\n"

    def to_latex(self) -> str:
        """Tables that need the package booktabs."""
        return "\n\n".join(sheet.latex() for sheet in self._sheets()) + "\n"

    def __repr__(self) -> str:
        return "\n\n".join(sheet.text(100) for sheet in self._sheets())

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in self._sheets())

    def save(self, path: PathLike) -> None:
        """Write every episode's regret, as versioned JSON."""
        tasks = [
            one._asdict()
            | {"regrets": {name: values.tolist() for name, values in one.regrets.items()}}
            for one in self.tasks
        ]
        document = {"version": self.version, "own": self.own, "notes": self.notes, "tasks": tasks}
        write_json(path, {"format": FORMAT, "kind": _KIND, **document}, indent=None)

    @classmethod
    def load(cls, path: PathLike) -> "Benchmark":
        document = read_json(Path(path), limits.RESULT_BYTES, "a saved benchmark")
        if document.get("kind") != _KIND:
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


def _task(entry: dict[str, Any]) -> Task:
    table = np.array([entry["regrets"][REFERENCE], *entry["regrets"].values()], np.float64)
    if table.ndim != 2 or table.shape[1] < 2 or not np.isfinite(table).all():
        raise ValueError("its regrets are not a table of numbers")
    return Task(
        one_of("suite", entry["suite"], SUITES),
        str(entry["problem"]),
        dict(zip(entry["regrets"], table[1:], strict=True)),
        None if entry["floor"] is None else float(entry["floor"]),
        {name: str(note) for name, note in entry["notes"].items()},
    )
