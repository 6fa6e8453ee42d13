"""Opening and saving problems, whatever their form."""

import json
import os
import tomllib
from collections.abc import Iterable, Sized
from pathlib import Path
from typing import Any

from rm_gym.files.decoding import decode
from rm_gym.files.documents import from_document, to_document
from rm_gym.files.problem_table import read_problem_table
from rm_gym.files.request_log import read_log
from rm_gym.files.tables import is_workbook
from rm_gym.files.topaloglu import is_topaloglu, read_topaloglu
from rm_gym.model.demand import BuiltInDemand
from rm_gym.model.episodes import EpisodeSource, as_episodes
from rm_gym.model.problem import Problem
from rm_gym.model.recorded import Arrivals, Episode, checked_episode
from rm_gym.model.streams import check_seed
from rm_gym.problems.builtin import PROBLEMS
from rm_gym.problems.family import FAMILY
from rm_gym.problems.wider_family import WIDER_FAMILY
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown, unknown, whole_number
from rm_gym.support.files import PathLike, check_nesting, read_bytes, write_json, write_text

ProblemLike = Problem | PathLike
ArrivalsLike = Arrivals | PathLike

_SAMPLED = limits.Limit(200_000_000, "requests", "Ask for fewer episodes.")


def load_problem(
    problem: ProblemLike, *, encoding: str | None = None, decimal: str | None = None
) -> Problem:
    """A built-in problem by name, or the one in a TOML, JSON, CSV, TSV, xlsx or Topaloglu file.

    `encoding` and `decimal` ("." or ",") are needed only for files that leave them in doubt.
    """
    if isinstance(problem, Problem):
        return problem
    if isinstance(problem, str) and problem in PROBLEMS:
        return PROBLEMS[problem][0]()
    if isinstance(problem, str) and problem in (FAMILY, WIDER_FAMILY):
        raise InputError(
            f"{problem} is a family of problems, for the envs and train; name one here."
        )
    if not isinstance(problem, str | os.PathLike):
        raise InputError(f"problem is {shown(problem)}; give a name, a path or a Problem.")
    path = Path(problem)
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise unknown("problem", str(problem), PROBLEMS, "Or give the path of a problem file.")
    try:
        return _read(path, encoding, decimal)
    except InputError as error:
        if str(path) in str(error):
            raise
        raise InputError(f"{path}: {error}") from None


def load_arrivals(
    path: PathLike, problem: ProblemLike, *, encoding: str | None = None, decimal: str | None = None
) -> list[Episode]:
    """Read a CSV, TSV or xlsx request log as one pair `(times, classes)` per episode.

    Episodes are sorted by their label and requests by time. Equal times keep their order.
    """
    return read_log(path, load_problem(problem), encoding, decimal)


def save_problem(problem: ProblemLike, path: PathLike) -> None:
    """Write a problem as TOML or JSON, by the file's ending. `load_problem` reads it back equal."""
    problem = load_problem(problem)
    if not isinstance(problem.demand, BuiltInDemand):
        raise InputError(
            f"A file cannot hold your own demand model, {type(problem.demand).__name__}. "
            "Save problem.replace(demand=None), and put the model back after loading."
        )
    if problem_suffix(path) == ".json":
        write_json(path, to_document(problem))
    else:
        import tomli_w

        write_text(path, tomli_w.dumps(to_document(problem)))


def problem_suffix(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".json", ".toml"):
        raise InputError(f"Cannot save a problem as {path}; end the name in .toml or .json.")
    return suffix


def sample_arrivals(
    problem: ProblemLike, episodes: int, seed: int = 0, scale: float = 1
) -> list[Episode]:
    """The episodes that `evaluate` plays for this seed, each as a pair `(times, classes)`.

    Each also has `prices`, `cancelled` and `durations`.
    """
    limits.EPISODES.check(episodes := whole_number("episodes", episodes, least=1), "The run")
    source = episode_source(problem, scale, None)
    _SAMPLED.check(episodes * source.mean_requests, "The sample")
    drawn = source.consecutive(check_seed(seed), range(episodes))
    return as_episodes(drawn, source.problem)


def recorded_episodes(arrivals: ArrivalsLike, problem: Problem) -> list[Episode]:
    if isinstance(arrivals, str | os.PathLike):
        return load_arrivals(arrivals, problem)
    if isinstance(arrivals, Sized):
        limits.EPISODES.check(len(arrivals), "arrivals")
    if hasattr(arrivals, "keys"):
        raise InputError(
            "arrivals is one table; give a list with a table per episode, such as [table] or "
            '[rows for _, rows in table.groupby("episode")].'
        )
    given = arrivals if isinstance(arrivals, Iterable) else ()
    episodes = [checked_episode(f"arrivals[{i}]", pair, problem) for i, pair in enumerate(given)]
    if not episodes:
        raise InputError(
            f"arrivals is {shown(arrivals)}; give a log file, or a pair (times, classes) for "
            "each episode."
        )
    return episodes


def episode_source(
    problem: ProblemLike, scale: float, arrivals: ArrivalsLike | None, split: str = "evaluation"
) -> EpisodeSource:
    scaled = load_problem(problem).scaled(scale)
    recorded = [] if arrivals is None else recorded_episodes(arrivals, scaled)
    return EpisodeSource(scaled, split, recorded)


def _read(path: Path, encoding: str | None, decimal: str | None) -> Problem:
    content = read_bytes(path, limits.PROBLEM_BYTES)
    if is_workbook(content):
        return read_problem_table(content, path, encoding, decimal)
    text = decode(content, path, encoding)
    if path.suffix.lower() in (".toml", ".json"):
        return from_document(_parse(text, path), path.stem)
    if path.suffix.lower() not in (".csv", ".tsv") and is_topaloglu(text):
        return read_topaloglu(text, path)
    return read_problem_table(text, path, encoding, decimal)


def _parse(text: str, path: Path) -> object:
    # Parsing this many classes would take longer than a refusal should.
    limits.CLASSES.check(text.count("[[classes]]"), path)
    check_nesting(text, path)
    language = path.suffix[1:].upper()
    try:
        if language == "TOML":
            return tomllib.loads(text)
        return json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {language}: {error}. Correct it there.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {shown(key)} is repeated")
        table[key] = value
    return table
