"""Progress on stderr, and text that is safe to print."""

import logging
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

Advance = Callable[[int], None]

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_ASCII = {"─": "-", "±": "+-", "²": "2", "√": "sqrt ", "…": "..."}
_SECONDS_BETWEEN_LINES = 5.0
_COMPILE_LOG = logging.getLogger("rm_gym.compile")
_COMPILING = "Compiling kernels, once for this machine"
_NOTICE = threading.Lock()
_bars: list[Any] = []  # those on the screen now


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def encodable(text: str, stream: object) -> str:
    """The text with ASCII in place of those of our own signs that the stream cannot hold."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    for sign, spelling in _ASCII.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, spelling)
    return text


def spell_out(error: UnicodeError) -> tuple[str, int]:
    """An error handler for streams: ASCII for our own signs, and escapes for the rest."""
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_ASCII.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Whatever prints meanwhile goes to stderr, be it C code or a worker process."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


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
            _bars.append(bar)
            try:
                yield lambda amount: bar.advance(task, amount)
            finally:
                _bars.remove(bar)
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


@contextmanager
def compile_notice(kernel: str) -> Iterator[None]:
    """While the block runs, show a sign of life if a terminal or a notebook is watching."""
    _COMPILE_LOG.info("Compiling %s", kernel)
    if not _NOTICE.acquire(blocking=False):  # One that calls this kernel is being compiled.
        yield
        return
    try:
        with _sign_of_life(kernel):
            yield
    finally:
        _NOTICE.release()


@contextmanager
def _sign_of_life(kernel: str) -> Iterator[None]:
    if _bars:
        task = (bar := _bars[-1]).add_task(_COMPILING, total=None)
        try:
            yield
        finally:
            bar.remove_task(task)
    elif _is_watched():
        done = threading.Event()
        ticker = threading.Thread(target=_tick, args=(kernel, done), daemon=True)
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
    else:
        yield


def _is_watched() -> bool:
    stream = sys.stderr
    return stream is not None and (
        type(stream).__module__.startswith("ipykernel") or stream.isatty()
    )


def _tick(kernel: str, done: threading.Event) -> None:
    start, line = time.monotonic(), ""
    while not done.wait(0.3):
        line = f"{_COMPILING}: {kernel.strip('_')}, {time.monotonic() - start:.0f} s"
        print(f"\r{line}", end="", file=sys.stderr, flush=True)
    if line:
        print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)


class _CompileLine(logging.Handler):
    given = False

    def emit(self, record: logging.LogRecord) -> None:
        if not (self.given or _bars or _is_watched()):
            self.given = True
            say("Compiling kernels. This happens once; later runs load them from the cache.")


def announce_compiling() -> None:
    """From now on, say so in a log file too, the first time that a kernel has to be compiled."""
    if not any(isinstance(handler, _CompileLine) for handler in _COMPILE_LOG.handlers):
        _COMPILE_LOG.addHandler(_CompileLine())
        _COMPILE_LOG.setLevel(logging.INFO)
        _COMPILE_LOG.propagate = False
