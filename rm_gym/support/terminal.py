"""Progress on stderr, and text that is safe to print."""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], None]

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SECONDS_BETWEEN_LINES = 5.0


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(label: str, total: int, shown: bool, done: int = 0) -> Iterator[Advance]:
    """Yield a function that counts finished work: a bar on a terminal, else occasional lines."""
    if not shown:
        yield lambda amount: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(printable(label)), total=total, completed=done)
            yield lambda amount: bar.advance(task, amount)
    else:
        yield _Lines(label, total, done).advance


class _Lines:
    def __init__(self, label: str, total: int, done: int) -> None:
        self._label, self._total, self._done = label, total, done
        self._last_line = time.monotonic()

    def advance(self, amount: int) -> None:
        self._done += amount
        if time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            say(f"{self._label}: {self._done:,} of {self._total:,}")


class _CompileNotice(logging.Handler):
    given = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.given:
            self.given = True
            say("Compiling kernels. This happens once; later runs load them from the cache.")


def announce_compiling() -> None:
    """From now on, say so the first time that a kernel has to be compiled."""
    log = logging.getLogger("rm_gym.compile")
    if not any(isinstance(handler, _CompileNotice) for handler in log.handlers):
        log.addHandler(_CompileNotice())
        log.setLevel(logging.INFO)
        log.propagate = False
