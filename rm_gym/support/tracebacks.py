"""Finding where in a user's own code an error arose, and showing only that."""

import sysconfig
import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import FrameType, TracebackType
from typing import ParamSpec, TypeVar

from rm_gym.support.errors import InputError, PolicyError

_Takes = ParamSpec("_Takes")
_Gives = TypeVar("_Gives")
_Error = TypeVar("_Error", bound=BaseException)
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def described(error: BaseException) -> str:
    """The error, with the user's innermost line that led to it."""
    frames = [
        (frame.f_code.co_filename, line, _package_of(frame))
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    foreign = [frame for frame in frames if frame[2] != "rm_gym" and _is_python(frame[0])]
    own = [
        frame
        for frame in foreign
        if not {"site-packages", "dist-packages"} & {*Path(frame[0]).parts}
    ]
    # An installed policy is the first package that was called, other than the one that ran it.
    installed = [frame for frame in foreign if frame[2] not in ("torch", "numba")]
    own = own or [frame for frame in installed if frame[2] == installed[0][2]]
    where = f" ({own[-1][0]}, line {own[-1][1]})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


def _is_python(filename: str) -> bool:
    """Whether it is neither the standard library nor a compiled extension."""
    path = Path(filename)
    is_standard = path.is_relative_to(_STANDARD_LIBRARY) and "site-packages" not in path.parts
    return not (is_standard or filename.startswith("<frozen") or path.suffix in (".pyx", ".pxi"))


def with_short_tracebacks(function: Callable[_Takes, _Gives]) -> Callable[_Takes, _Gives]:
    """Decorate a public function, so that its errors show the user's lines and none of ours.

    That holds for `InputError` and `PolicyError`, whose messages name the cause. Any other error is
    a fault of ours, and keeps its whole traceback.
    """

    @wraps(function)
    def call(*arguments: _Takes.args, **options: _Takes.kwargs) -> _Gives:
        __tracebackhide__ = True  # IPython and pytest then leave out this frame too.
        try:
            return function(*arguments, **options)
        except (InputError, PolicyError) as error:
            raise shortened(error) from error.__cause__

    return call


def shortened(error: _Error) -> _Error:
    """Remove this package's frames from the tracebacks of an error and of its causes."""
    cause = error.__cause__
    while cause is not None:
        cause = without_our_frames(cause).__cause__
    return error.with_traceback(None)


def without_our_frames(error: _Error) -> _Error:
    """Remove this package's frames from the error's traceback, and return the error."""
    entry = error.__traceback__
    entries = []
    while entry is not None:
        entries.append(entry)
        entry = entry.tb_next
    kept = None
    for entry in reversed(entries):
        if _package_of(entry.tb_frame) != "rm_gym":
            kept = TracebackType(kept, entry.tb_frame, entry.tb_lasti, entry.tb_lineno)
    return error.with_traceback(kept)


def _package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]
