"""Calling SciPy's integer solver, HiGHS, without the lines that it prints for its own debugging.

HiGHS writes those lines to the process's standard output, and no option turns them off. So while
it solves, that output goes to a temporary file, and all else that arrives there is passed on.
"""

import ctypes
import os
import re
import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO, Any

_SOLVERS_LINE = re.compile(rb"HighsMipSolverData::[^\n]*\n")
_STDOUT = 1


class _OutputFilter:
    """Holds back standard output from the start of the first solve to the end of the last."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running_solves = 0
        self._diversion: tuple[IO[bytes], int] | None = None  # the file, and the real output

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
        os.fstat(_STDOUT)  # Were it closed, the file would take its number.
        file = tempfile.TemporaryFile()  # noqa: SIM115 (`_restore` closes it)
        self._diversion = file, os.dup(_STDOUT)
        os.dup2(file.fileno(), _STDOUT)

    def _restore(self, file: IO[bytes], real_output: int) -> None:
        # HiGHS prints through the C library, whose buffer Python does not flush.
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(real_output, _STDOUT)
        with file, open(real_output, "wb") as output:
            file.seek(0)
            output.write(_SOLVERS_LINE.sub(b"", file.read()))


_filter = _OutputFilter()


def quiet_milp(*arguments: Any, **options: Any) -> Any:
    """Call `scipy.optimize.milp`, and keep its debugging lines off the caller's output."""
    from scipy.optimize import milp

    with _filter:
        return milp(*arguments, **options)
