"""Calling SciPy's integer solver, HiGHS, without the lines that it prints for its own debugging.

HiGHS writes those lines to the process's standard output, and no option turns them off. So while
it solves, we divert that output to a temporary file. Afterwards we pass on whatever else arrived
there, such as what another thread printed.
"""

import ctypes
import os
import re
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO, Any

_DEBUGGING_LINE = re.compile(rb"HighsMipSolverData::[^\n]*\n")
_STDOUT = 1  # the file descriptor


class _OutputFilter:
    """A context in which standard output is held back, and then passed on without HiGHS's lines.

    Threads may solve at the same time. The first to enter diverts the output, and the last to leave
    restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running_solves = 0
        # This is the temporary file, and a descriptor of the real standard output.
        self._diversion: tuple[IO[bytes], int] | None = None

    def __enter__(self) -> None:
        with self._lock:
            self._running_solves += 1
            if self._running_solves == 1:
                with suppress(OSError):  # There is no standard output, or no temporary folder.
                    self._divert()

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._running_solves -= 1
            if self._running_solves == 0 and self._diversion is not None:
                self._restore(*self._diversion)
                self._diversion = None

    def _divert(self) -> None:
        """Send standard output to a temporary file."""
        # This raises if standard output is closed, in which case the file would take its number.
        os.fstat(_STDOUT)
        file = tempfile.TemporaryFile()  # noqa: SIM115 (`_restore` closes it)
        real_output = os.dup(_STDOUT)
        self._diversion = (file, real_output)
        os.dup2(file.fileno(), _STDOUT)

    def _restore(self, file: IO[bytes], real_output: int) -> None:
        """Bring standard output back, and write to it all that was held but HiGHS's lines."""
        # HiGHS prints through the C library, whose buffer Python does not flush.
        c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        c_library.fflush(None)
        os.dup2(real_output, _STDOUT)
        with file, open(real_output, "wb") as output:
            file.seek(0)
            output.write(_DEBUGGING_LINE.sub(b"", file.read()))


_filter = _OutputFilter()


def quiet_milp(*arguments: Any, **options: Any) -> Any:
    """Call `scipy.optimize.milp`, and keep its debugging lines off the caller's output."""
    from scipy.optimize import milp

    with _filter:
        return milp(*arguments, **options)
