"""Reading files within limits, and writing them whole or not at all.

Output goes first to a draft: a hidden file with a random name, in the same folder as the target.
Renaming the finished draft replaces the target in one step, so an interrupted write leaves the
earlier file as it was. A path that cannot be read or written raises `InputError`.
"""

import json
import os
import re
import secrets
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from rm_gym.support.errors import InputError, shown, without_numpy
from rm_gym.support.limits import NESTING, Limit

PathLike = str | os.PathLike[str]

# The possessive `*+` never backtracks, so a search takes linear time even if a quote is not closed.
_STRINGS_AND_COMMENTS = re.compile(
    r'"(?:[^"\\\n]|\\.)*+"?'  # "a string, with escapes"
    r"|'[^'\n]*+'?"  # 'a literal string of TOML'
    r"|#[^\n]*+"  # a comment of TOML
)
_BRACKET = re.compile(r"[\[\]{}]")
_DRAFT_NAME = re.compile(r"\.[0-9a-f]{16}\.tmp")


def read_bytes(path: Path, limit: Limit) -> bytes:
    """Return a file's content, and refuse a file with more bytes than the limit."""
    try:
        size = path.stat().st_size
        limit.check(size, path)
        with path.open("rb") as file:
            # Pipes and devices report a size of 0. One byte past the limit shows an excess.
            content = file.read(size if size else limit.most + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    limit.check(len(content), path)
    return content


def check_nesting(text: str, place: object) -> None:
    """Refuse JSON or TOML whose brackets would exhaust a recursive parser. `place` names it."""
    depth = 0
    structure = _STRINGS_AND_COMMENTS.sub("", text)
    for bracket in _BRACKET.finditer(structure):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > NESTING.most:
            raise InputError(
                f"{place} has more than {NESTING.most} {NESTING.unit}, the limit. {NESTING.fix}"
            )


def object_without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Build a JSON object, and refuse a repeated key, of which `json` would keep the last value."""
    values = dict(pairs)
    if len(values) < len(pairs):
        counts = Counter(key for key, _ in pairs)
        repeated = next(key for key, count in counts.items() if count > 1)
        raise ValueError(f"the key {shown(repeated)} is repeated")
    return values


def read_json(path: Path, limit: Limit, kind: str) -> dict[str, Any]:
    """Return the JSON object in a file that rm-gym wrote.

    `kind` tells the user what the file should have been, such as "a saved result".
    """
    content = read_bytes(path, limit)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not {kind}: {error}. Check the path.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} is not {kind}: it holds no JSON object. Check the path.")
    return document


def check_writable(path: PathLike) -> None:
    """Refuse an output file that cannot be written, before the long run that would fill it."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another path.")
    _check_folder(target.parent, path)


def make_folder(path: PathLike) -> Path:
    """Create a folder and its parents if need be, check that it takes files, and return it."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None
    _check_folder(folder, path)
    return folder


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a file that replaces `path` only if the block finishes without an error."""
    check_writable(path)
    target = Path(path).resolve()
    draft = _draft_in(target.parent)
    try:
        with draft.open("xb") as file:
            yield file
            if not file.closed:  # Some writers close the file that they are given.
                file.flush()
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        draft.unlink(missing_ok=True)


def _draft_in(folder: Path) -> Path:
    """Return a new path for a draft, with a name that `is_draft` recognises."""
    return folder / f".{secrets.token_hex(8)}.tmp"


def is_draft(path: Path) -> bool:
    """Say whether a file is a draft, which `atomic_file` leaves if its process is killed."""
    return bool(_DRAFT_NAME.fullmatch(path.name))


def write_text(path: PathLike, text: str) -> None:
    """Write text as UTF-8, whole or not at all."""
    with atomic_file(path) as file:
        file.write(text.encode())


def write_json(path: PathLike, document: object, indent: int | None = 2) -> None:
    """Write JSON, whole or not at all. The document may hold NumPy's values, but no NaN."""
    text = json.dumps(document, indent=indent, allow_nan=False, default=_as_json)
    write_text(path, text + "\n")


def _check_folder(folder: Path, path: PathLike) -> None:
    """Refuse a folder in which no file can be made. The message names the user's `path`.

    The check makes one draft itself, because on Windows `tempfile` mistakes a refusal for a clash
    of names, and tries up to two billion other names.
    """
    draft = _draft_in(folder)
    try:
        draft.open("xb").close()
        draft.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(
        f"Cannot write {path}: {error.strerror}. Choose a folder that exists and is writable."
    )


def _as_json(value: object) -> object:
    """Convert a value that `json` cannot write itself, and refuse any but NumPy's and mappings."""
    converted = without_numpy(value)
    if converted is value:
        raise InputError(f"{shown(value)} cannot be saved as JSON; use numbers, text and lists.")
    return converted
