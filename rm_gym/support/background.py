"""Long compiled work off the main thread, which then hears Ctrl-C at once."""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from rm_gym.support.arrays import Bools

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

_local = threading.local()


def stop_flag() -> Bools:
    """One value, which turns True once nobody waits for this thread's work. Kernels poll it."""
    return getattr(_local, "stop", np.zeros(1, np.bool_))


def in_background(
    function: Callable[[_Item], _Answer], items: Sequence[_Item], threads: int
) -> Generator[_Answer, None, None]:
    """The function's answers in order. Closing the generator abandons the work that is left."""
    stop, waiting = np.zeros(1, np.bool_), iter(enumerate(items))
    finished: queue.SimpleQueue[tuple[int, Any, BaseException | None]] = queue.SimpleQueue()

    def work() -> None:
        _local.stop = stop
        for position, item in waiting:
            if stop[0]:
                return
            try:
                finished.put((position, function(item), None))
            except BaseException as error:
                finished.put((position, None, error))

    early: dict[int, tuple[Any, BaseException | None]] = {}
    try:
        for _ in range(threads):
            threading.Thread(target=work, daemon=True).start()
        for position in range(len(items)):
            while position not in early:
                with suppress(queue.Empty):  # Not every system lets a signal end the wait.
                    done, *outcome = finished.get(timeout=0.2)
                    early[done] = outcome[0], outcome[1]
            answer, error = early.pop(position)
            if error is not None:
                raise error
            yield answer
    finally:
        stop[0] = True


def interruptibly(work: Callable[[], _Answer]) -> _Answer:
    if threading.current_thread() is not threading.main_thread():
        return work()
    (answer,) = in_background(lambda _: work(), [None], 1)
    return answer
