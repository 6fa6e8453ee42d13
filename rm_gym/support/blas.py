"""Keeping BLAS, the library that multiplies NumPy's matrices, on one thread for a while.

The networks of agents are small, so more threads gain nothing. On a busy machine they lose a great
deal, since each product then waits for a thread that has no core: playing an agent took 80 times as
long. One thread also makes the results the same on any number of cores.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


class _SharedLimit:
    """The limit holds for the whole process, so its first user sets it and its last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._lifting = ExitStack()

    def acquire(self) -> None:
        with self._lock:
            if self._users == 0:
                self._lifting.enter_context(_blas_libraries().limit(limits=1))
            self._users += 1

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._lifting.close()


_LIMIT = _SharedLimit()


@cache
def _blas_libraries() -> ThreadpoolController:
    """Return the loaded BLAS libraries. Finding them takes milliseconds, so it is done once."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Multiply matrices on one thread within this context."""
    _LIMIT.acquire()
    try:
        yield
    finally:
        _LIMIT.release()
