"""Finding where in a user's own code an error arose, and showing only that part of a traceback."""

import sysconfig
import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import FrameType, TracebackType
from typing import NamedTuple, ParamSpec, TypeVar

from rm_gym.support.errors import InputError, PolicyError

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")
_Error = TypeVar("_Error", bound=BaseException)

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_INSTALL_FOLDERS = {"site-packages", "dist-packages"}
_CYTHON_SUFFIXES = (".pyx", ".pxi")
# These packages call a user's policy, so their frames come before those of the policy.
_POLICY_RUNNERS = ("torch", "numba")


class _SourceLine(NamedTuple):
    """The line that one frame of a traceback was running."""

    filename: str
    number: int
    package: str  # The top-level package of the line's module.


def describe_error(error: BaseException) -> str:
    """Return an error's type and message, with the user's innermost line that led to the error.

    An example is "KeyError: 'seats' (policy.py, line 12)".
    """
    description = f"{type(error).__name__}: {error}"
    users_lines = _users_lines(error)
    if not users_lines:
        return description
    innermost = users_lines[-1]
    return f"{description} ({innermost.filename}, line {innermost.number})"


def _users_lines(error: BaseException) -> list[_SourceLine]:
    """Return the lines of an error's traceback that the user wrote, the outermost first."""
    lines = [
        _SourceLine(frame.f_code.co_filename, number, _package_of(frame))
        for frame, number in traceback.walk_tb(error.__traceback__)
    ]
    candidates = [
        line for line in lines if line.package != "rm_gym" and _could_be_users(line.filename)
    ]
    not_installed = [
        line for line in candidates if _INSTALL_FOLDERS.isdisjoint(Path(line.filename).parts)
    ]
    if not_installed:
        return not_installed
    # An installed policy is the first package that was called, other than the one that ran it.
    installed = [line for line in candidates if line.package not in _POLICY_RUNNERS]
    return [line for line in installed if line.package == installed[0].package]


def _could_be_users(filename: str) -> bool:
    """Say whether a file belongs neither to the standard library nor to a compiled extension."""
    path = Path(filename)
    # Outside a virtual environment, site-packages lies within the standard library's folder.
    is_standard = path.is_relative_to(_STANDARD_LIBRARY) and "site-packages" not in path.parts
    return not (is_standard or filename.startswith("<frozen") or path.suffix in _CYTHON_SUFFIXES)


def with_short_tracebacks(
    function: Callable[_Parameters, _Returned],
) -> Callable[_Parameters, _Returned]:
    """Decorate a public function, so that its errors show the user's lines and none of ours.

    Only `InputError` and `PolicyError` are shortened, since their messages name the cause. Any
    other error is a fault of ours, and keeps its whole traceback.
    """

    @wraps(function)
    def call(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> _Returned:
        __tracebackhide__ = True  # IPython and pytest then leave out this frame too.
        try:
            return function(*arguments, **options)
        except (InputError, PolicyError) as error:
            raise with_short_traceback(error) from error.__cause__

    return call


def with_short_traceback(error: _Error) -> _Error:
    """Return the error with no traceback, and remove this package's frames from its causes."""
    cause = error.__cause__
    while cause is not None:
        without_our_frames(cause)
        cause = cause.__cause__
    return error.with_traceback(None)


def without_our_frames(error: _Error) -> _Error:
    """Remove this package's frames from the error's traceback, and return the error."""
    entries = []
    entry = error.__traceback__
    while entry is not None:
        entries.append(entry)
        entry = entry.tb_next
    # Each entry points to the next inner one, so the new traceback is built from the inside out.
    kept = None
    for entry in reversed(entries):
        if _package_of(entry.tb_frame) != "rm_gym":
            kept = TracebackType(kept, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    return error.with_traceback(kept)


def _package_of(frame: FrameType) -> str:
    """Return the top-level package of a frame's module, such as "numpy" for `numpy.linalg`."""
    module = str(frame.f_globals.get("__name__"))
    return module.partition(".")[0]
