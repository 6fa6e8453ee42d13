"""Running long compiled work in other threads, so that Ctrl-C takes effect at once.

Python handles a signal only in the main thread, and only between two of its own instructions. A
kernel on the main thread would therefore delay Ctrl-C until it returned. Here the main thread only
waits. When it stops waiting, it sets a flag that long kernels poll.
"""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import TypeVar, cast

import numpy as np

from rm_gym.support.arrays import Bools

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

# Not every system lets a signal end a wait, so the waiting thread wakes this often.
_SECONDS_BETWEEN_WAKINGS = 0.2

_this_thread = threading.local()


def stop_flag() -> Bools:
    """Return an array of one value, which turns True once nobody waits for this thread's work.

    The flag is an array so that a running kernel sees the change. In a thread that
    `in_background` did not start, the flag stays False.
    """
    return getattr(_this_thread, "stop", np.zeros(1, np.bool_))


def in_background(
    function: Callable[[_Item], _Answer], items: Sequence[_Item], threads: int
) -> Generator[_Answer, None, None]:
    """Yield `function(item)` for each item in order, computed by this many threads.

    An error that the function raises for an item is raised here when that item's turn comes.
    Closing the generator abandons the work that is left.
    """
    stop = np.zeros(1, np.bool_)
    # The threads share this iterator, so each item goes to one thread only.
    unclaimed = enumerate(items)
    # Each entry is an item's position, and then either its answer or its error.
    finished: queue.SimpleQueue[tuple[int, _Answer | None, BaseException | None]]
    finished = queue.SimpleQueue()

    def work() -> None:
        _this_thread.stop = stop
        for position, item in unclaimed:
            if stop[0]:
                return
            try:
                finished.put((position, function(item), None))
            except BaseException as error:
                finished.put((position, None, error))

    # Items can finish out of order, so each outcome stays here until its turn.
    outcomes: dict[int, tuple[_Answer | None, BaseException | None]] = {}
    try:
        for _ in range(threads):
            threading.Thread(target=work, daemon=True).start()
        for turn in range(len(items)):
            while turn not in outcomes:
                with suppress(queue.Empty):
                    position, answer, error = finished.get(timeout=_SECONDS_BETWEEN_WAKINGS)
                    outcomes[position] = (answer, error)
            answer, error = outcomes.pop(turn)
            if error is not None:
                raise error
            yield cast(_Answer, answer)
    finally:
        stop[0] = True


def interruptibly(work: Callable[[], _Answer]) -> _Answer:
    """Return `work()`, computed off the main thread so that Ctrl-C can interrupt the wait."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    (answer,) = in_background(lambda _: work(), items=[None], threads=1)
    return answer
