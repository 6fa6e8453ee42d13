"""Where in a user's own code an error arose."""

import sysconfig
import traceback
from pathlib import Path

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


def described(error: BaseException) -> str:
    """The error, with the user's innermost line that led to it."""
    frames = [
        (frame.f_code.co_filename, line, str(frame.f_globals.get("__name__")).partition(".")[0])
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
