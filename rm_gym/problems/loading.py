"""Loading and saving problems, and loading or sampling their requests.

Wherever the package takes a problem, a user may give a `Problem`, a built-in name or a file's path.
`load_problem` turns each of those into a `Problem`, and picks the reader in `rm_gym.files` that a
file needs. Arrivals are recorded episodes, which a user may give as a log file or as arrays.
"""

import json
import os
import tomllib
from collections.abc import Iterable, Sized
from pathlib import Path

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
from rm_gym.problems.wider_family import FAMILY_V2
from rm_gym.support import limits
from rm_gym.support.errors import InputError, shown, unknown_name_error, whole_number
from rm_gym.support.files import (
    PathLike,
    check_nesting,
    object_without_repeats,
    read_bytes,
    write_json,
    write_text,
)

ProblemLike = Problem | PathLike
ArrivalsLike = Arrivals | PathLike

_DOCUMENT_SUFFIXES = (".json", ".toml")
_SAMPLED_REQUESTS = limits.Limit(200_000_000, "requests", "Ask for fewer episodes.")


def load_problem(
    problem: ProblemLike, *, encoding: str | None = None, decimal: str | None = None
) -> Problem:
    r"""Return a built-in problem by its name, or read a problem from a file.

    A file can be a TOML or JSON document, as `save_problem` writes it, or one of Topaloglu's
    instances. It can also be a CSV, TSV or xlsx table with a row for each class, a column for each
    resource, and a row of capacities::

        class,rate,price,AB,BC
        AC saver,30,130,1,1
        AB flex,80,90,1,
        capacity,,,100,80

    Args:
        problem: A built-in name such as `"reiman-wang"`, or the path of a file. The command
            `rm-gym list` prints the names. A `Problem` is returned as it is.
        encoding: The encoding of a text file, such as `"cp1250"`. By default it is detected. A
            byte-order mark in the file overrides this argument.
        decimal: A table's decimal mark, `"."` or `","`. It is needed only if the table leaves a
            number such as 1,250 in doubt.

    Returns:
        The problem. Unless a file gives a name, the problem is named after the file.

    Raises:
        InputError: If the name is unknown or that of a family, or if the file cannot be read, is
            too large or holds no valid problem. The message gives the place of the fault.

    Warns:
        InputWarning: If the encoding or a decimal mark was guessed, or a column was left out.

    Example:
        >>> import rm_gym
        >>> problem = rm_gym.load_problem("two-class")
        >>> problem.class_names
        ('high', 'low')
        >>> problem.prices.tolist()
        [130.0, 90.0]

        A table may have semicolons and decimal commas:

        >>> import pathlib, tempfile
        >>> lines = ["class;rate;price;seats", "flex;30;129,50;1", "capacity;;;25"]
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "flight.csv")
        ...     _ = path.write_text("\n".join(lines))
        ...     flight = rm_gym.load_problem(path)
        >>> flight.name, flight.prices.tolist(), flight.capacities.tolist()
        ('flight', [129.5], [25.0])
    """
    if isinstance(problem, Problem):
        return problem
    if isinstance(problem, str) and problem in PROBLEMS:
        return PROBLEMS[problem].build()
    if isinstance(problem, str) and problem in (FAMILY, FAMILY_V2):
        raise InputError(
            f"{problem} is a family of problems, for the envs and train; name one here."
        )
    if not isinstance(problem, str | os.PathLike):
        raise InputError(f"problem is {shown(problem)}; give a name, a path or a Problem.")
    path = Path(problem)
    if not may_be_a_file(path):
        raise unknown_name_error(
            "problem", str(problem), PROBLEMS, "Or give the path of a problem file."
        )
    try:
        return _read_problem_file(path, encoding, decimal)
    except InputError as error:
        # An error from the checks of `Problem` itself does not yet name the file.
        if str(path) in str(error):
            raise
        raise InputError(f"{path}: {error}") from None


def load_arrivals(
    path: PathLike, problem: ProblemLike, *, encoding: str | None = None, decimal: str | None = None
) -> list[Episode]:
    r"""Read recorded episodes from a request log, which has a row for each request.

    The log needs the columns `time`, from 0 to 1, and `class`, with a class's name. An `episode`
    column labels the episodes; without one, the whole log is one episode. Three more columns are
    read where the problem has a use for them:

    - `price` is what the request pays, if the problem has `price_cv` or `holding`.
    - `cancelled` is when the request cancels, if the problem has `cancellations`. A time of 1 is a
      no-show, and an empty cell is never.
    - `duration` is how long the request holds its resources. A problem with `holding` needs it.

    Args:
        path: A CSV, TSV, xlsx, JSON or Parquet file, which may be packed in a zip, gzip, bzip2, xz
            or tar file.
        problem: The problem whose classes the log names: a `Problem`, a built-in name or a path.
        encoding: The encoding of a text log, such as `"cp1250"`. By default it is detected.
        decimal: The decimal mark of the prices and durations, `"."` or `","`. It is needed only if
            the log leaves a number such as 1,250 in doubt.

    Returns:
        The episodes, which `evaluate` and the envs take as `arrivals`. Each unpacks as the arrays
        `times, classes`, with classes counted from 0, and also has the arrays `prices`, `cancelled`
        and `durations`. Episodes are sorted by label: as numbers, as dates, or else naturally.
        Requests are sorted by time, and equal times keep the file's order.

    Raises:
        InputError: If the problem cannot be loaded, or if the log cannot be read, is too large,
            lacks a column or has a faulty cell. The message gives the cell's row and column.
        MissingExtraError: If the log is a Parquet file, and the extra `parquet` is not installed.

    Warns:
        InputWarning: If a column was left out, if the encoding or a decimal mark was guessed, or
            if the labels are dates that leave the day and the month in doubt.

    Example:
        >>> import pathlib, tempfile
        >>> import rm_gym
        >>> lines = ["episode,time,class", "1,0.7,high", "1,0.2,low", "2,0.5,low"]
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "requests.csv")
        ...     _ = path.write_text("\n".join(lines))
        ...     episodes = rm_gym.load_arrivals(path, "two-class")
        >>> len(episodes)
        2
        >>> times, classes = episodes[0]
        >>> times.tolist(), classes.tolist()
        ([0.2, 0.7], [1, 0])
    """
    return read_log(path, load_problem(problem), encoding, decimal)


def save_problem(problem: ProblemLike, path: PathLike) -> None:
    """Write a problem to a TOML or JSON file, from which `load_problem` reads an equal problem.

    The file is written whole or not at all, and in the oldest format that can hold the problem.

    Args:
        problem: A `Problem`, a built-in name or the path of a problem file.
        path: The file to create or replace. Its ending, `.toml` or `.json`, chooses the language.
            Its folder must exist.

    Raises:
        InputError: If the problem cannot be loaded or has a demand model of your own, or if the
            path has another ending or cannot be written.

    Example:
        >>> import pathlib, tempfile
        >>> import rm_gym
        >>> problem = rm_gym.load_problem("two-class").replace(capacities=[40])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "smaller.toml")
        ...     rm_gym.save_problem(problem, path)
        ...     rm_gym.load_problem(path) == problem
        True
    """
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
    """Return ".json" or ".toml" for a path at which to save a problem, and refuse other endings."""
    suffix = Path(path).suffix.lower()
    if suffix not in _DOCUMENT_SUFFIXES:
        raise InputError(f"Cannot save a problem as {path}; end the name in .toml or .json.")
    return suffix


def sample_arrivals(
    problem: ProblemLike, episodes: int, seed: int = 0, scale: float = 1
) -> list[Episode]:
    """Draw the requests of the episodes that `evaluate` plays for a seed.

    An episode depends only on the problem, the seed and its own number, so asking for more episodes
    leaves the first ones as they were.

    Args:
        problem: A `Problem`, a built-in name or the path of a problem file.
        episodes: How many episodes to draw, at least 1.
        seed: The seed of the episodes, from 0 to `2**64 - 1`.
        scale: The factor on the problem's demand and capacities, as in `Problem.scaled`.

    Returns:
        The episodes, which `evaluate` and the envs take as `arrivals`. Each unpacks as the arrays
        `times, classes`, in order of time and with classes counted from 0. Each also has the arrays
        `prices`, `cancelled` (a time; 1 for a no-show and NaN for never) and `durations` (infinite
        unless the problem has `holding`).

    Raises:
        InputError: If the problem cannot be loaded, if an argument is out of range, or if the
            sample would have more than 10 million episodes or 200 million expected requests.

    Example:
        >>> import rm_gym
        >>> episodes = rm_gym.sample_arrivals("two-class", episodes=3, seed=0)
        >>> [len(episode.times) for episode in episodes]
        [98, 100, 85]
        >>> times, classes = episodes[0]
        >>> times[:3].round(3).tolist(), classes[:3].tolist()
        ([0.003, 0.014, 0.018], [0, 1, 1])
        >>> episodes[0].prices[:3].tolist()
        [130.0, 90.0, 90.0]
    """
    episodes = check_episodes(episodes, least=1)
    source = episode_source(problem, scale, arrivals=None)
    _SAMPLED_REQUESTS.check(episodes * source.mean_requests, "The sample")
    drawn = source.consecutive(check_seed(seed), range(episodes))
    return as_episodes(drawn, source.problem)


def check_episodes(episodes: int, least: int) -> int:
    """Return the number of episodes of a run, or raise an `InputError`."""
    episodes = whole_number("episodes", episodes, least=least)
    limits.EPISODES.check(episodes, "The run")
    return episodes


def recorded_episodes(arrivals: ArrivalsLike, problem: Problem) -> list[Episode]:
    """Return a user's arrivals as checked episodes, from a log file or from arrays or tables."""
    if isinstance(arrivals, str | os.PathLike):
        return load_arrivals(arrivals, problem)
    if isinstance(arrivals, Sized):
        limits.EPISODES.check(len(arrivals), "arrivals")
    if hasattr(arrivals, "keys"):  # Iterating over a dict or a DataFrame would give its headings.
        raise InputError(
            "arrivals is one table; give a list with a table per episode, such as [table] or "
            '[rows for _, rows in table.groupby("episode")].'
        )
    episodes = []
    if isinstance(arrivals, Iterable):
        for index, episode in enumerate(arrivals):
            episodes.append(checked_episode(f"arrivals[{index}]", episode, problem))
    if not episodes:
        raise InputError(
            f"arrivals is {shown(arrivals)}; give a log file, or a pair (times, classes) for "
            "each episode."
        )
    return episodes


def episode_source(
    problem: ProblemLike, scale: float, arrivals: ArrivalsLike | None, split: str = "evaluation"
) -> EpisodeSource:
    """Return the source of a scaled problem's episodes: the `arrivals`, or else random ones."""
    scaled = load_problem(problem).scaled(scale)
    recorded = [] if arrivals is None else recorded_episodes(arrivals, scaled)
    return EpisodeSource(scaled, split, recorded)


def may_be_a_file(name: PathLike) -> bool:
    """Say whether a name has a file's ending, or is that of something on the disk."""
    # Unlike `Path.exists`, this test never raises, even for a name that is too long for a file.
    return bool(Path(name).suffix) or os.path.exists(name)  # noqa: PTH110


def _read_problem_file(path: Path, encoding: str | None, decimal: str | None) -> Problem:
    """Read a problem with the reader that suits the file's content and its ending."""
    content = read_bytes(path, limits.PROBLEM_BYTES)
    if is_workbook(content):
        return read_problem_table(content, path, encoding, decimal)
    text = decode(content, path, encoding)
    suffix = path.suffix.lower()
    if suffix in _DOCUMENT_SUFFIXES:
        return from_document(_parse_document(text, path), name=path.stem)
    if suffix not in (".csv", ".tsv") and is_topaloglu(text):
        return read_topaloglu(text, path)
    return read_problem_table(text, path, encoding, decimal)


def _parse_document(text: str, path: Path) -> object:
    """Parse a file's text as TOML or as JSON, by the file's ending."""
    # The classes are counted first, since parsing too many would delay the refusal.
    limits.CLASSES.check(text.count("[[classes]]"), path)
    check_nesting(text, path)
    language = path.suffix.removeprefix(".").upper()
    try:
        if language == "TOML":
            return tomllib.loads(text)
        return json.loads(text, object_pairs_hook=object_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {language}: {error}. Correct it there.") from None
