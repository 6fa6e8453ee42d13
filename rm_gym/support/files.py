"""Reading files within limits, and writing them whole or not at all."""

import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from rm_gym.support.errors import InputError, plain, shown
from rm_gym.support.limits import NESTING, Limit

PathLike = str | os.PathLike[str]

_STRINGS_AND_COMMENTS = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#[^\n]*+')


def read_bytes(path: Path, limit: Limit) -> bytes:
    try:
        size = path.stat().st_size
        limit.check(size, path)
        with path.open("rb") as file:
            # Pipes and devices report no size.
            content = file.read(size or limit.most + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    limit.check(len(content), path)
    return content


def check_nesting(text: str, path: Path) -> None:
    """Refuse JSON or TOML whose brackets would exhaust a recursive parser."""
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", _STRINGS_AND_COMMENTS.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > NESTING.most:
            raise InputError(
                f"{path} has more than {NESTING.most} {NESTING.unit}, the limit. {NESTING.fix}"
            )


def read_json(path: Path, limit: Limit, kind: str) -> dict[str, Any]:
    """The JSON object in a file that rm-gym wrote."""
    content = read_bytes(path, limit)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not {kind}: {error}. Check the path.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} is not {kind}: it holds no JSON object. Check the path.")
    return document


def check_writable(path: PathLike) -> None:
    """Refuse an output file now, rather than after the run that fills it."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another path.")
    _probe(target.parent, path)


def make_folder(path: PathLike) -> Path:
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None
    _probe(folder, path)
    return folder


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """A file that replaces `path` only once the block has finished."""
    check_writable(path)
    target = Path(path).resolve()
    draft = _draft_in(target.parent)
    try:
        with draft.open("xb") as file:
            yield file
            if not file.closed:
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
    return folder / f".{secrets.token_hex(8)}.tmp"


def is_draft(path: Path) -> bool:
    """Whether it is what `atomic_file` leaves when its process is killed."""
    return bool(re.fullmatch(r"\.[0-9a-f]{16}\.tmp", path.name))


def write_text(path: PathLike, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


def write_json(path: PathLike, document: object, indent: int | None = 2) -> None:
    write_text(path, json.dumps(document, indent=indent, allow_nan=False, default=_as_json) + "\n")


def _probe(folder: Path, path: PathLike) -> None:
    """Refuse a folder in which no file can be made.

    This tries once. On Windows, `tempfile` takes a refusal for a clash of names, and tries up to
    two billion others (CPython's gh-66305).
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
    if (converted := plain(value)) is value:
        raise InputError(f"{shown(value)} cannot be saved as JSON; use numbers, text and lists.")
    return converted
