"""Running a job's chunks in this thread, on the local cores, or on a Dask cluster."""

import multiprocessing
import pickle
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar

from rm_gym.support.background import in_background
from rm_gym.support.errors import InputError, InputWarning, MissingExtraError, PolicyError, shown
from rm_gym.support.pickling import CodePickler
from rm_gym.support.tracebacks import described, shortened

_CONNECT_SECONDS = 10
_MOST_TASKS = 2000
_WORKER_DIED = (
    "A worker process died. A policy may have crashed it or used up its memory; run with one "
    "worker to see which."
)
_Done = TypeVar("_Done", covariant=True)


class Divisible(Protocol[_Done]):
    @property
    def is_compiled(self) -> bool: ...

    def chunks(self) -> list[range]: ...

    def run(self, numbers: range) -> _Done: ...


class _Failure(NamedTuple):
    """A user's error on a worker. Raised there, it would come back with all our frames as text."""

    error: InputError | PolicyError


_received_jobs: list[bytes] = []  # In a worker process, this holds the pickle of its one job.


def run_chunks(job: Divisible[_Done], workers: int, client: Any) -> Generator[_Done, None, None]:
    """The job's chunks, in order."""
    chunks = job.chunks()
    workers = min(workers, len(chunks))
    if client is not None:
        yield from _on_cluster(job, chunks, client)
    elif job.is_compiled:
        yield from in_background(job.run, chunks, workers)
    elif workers == 1:
        yield from map(job.run, chunks)
    elif obstacle := _why_no_processes():
        message = f"workers is {workers}, but {obstacle}. It runs as with workers=1."
        warnings.warn(message, InputWarning, stacklevel=2)
        yield from map(job.run, chunks)
    else:
        yield from _in_processes(job, chunks, workers)


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address; a client, or None, passes through."""
    if scheduler is None or hasattr(scheduler, "submit"):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler is {shown(scheduler)}; give an address or a Dask client.")
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError.of("cluster", "Running on a scheduler") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {shown(scheduler)}: {error}. "
            "Check the address, and that `dask scheduler` runs there."
        ) from None
    try:
        yield client
    finally:
        client.close()


def _pack(job: Divisible[Any]) -> bytes:
    try:
        return CodePickler.dumps(job)
    except Exception as error:  # A user's object decides for itself what pickling it raises.
        raise InputError(
            f"A policy or demand model cannot be sent to workers: {error}. "
            "Open files and locks in reset(), or run with one worker."
        ) from error


def _why_no_processes() -> str:
    if multiprocessing.current_process().daemon:
        return "this is a pool's worker, which may start no processes"
    try:
        multiprocessing.get_context("spawn").Lock()
    except (ImportError, OSError):
        return "this system has no semaphores for processes to share"
    return ""


def _in_processes(job: Divisible[_Done], chunks: list[range], workers: int) -> Iterator[_Done]:
    from loky import BrokenProcessPool, ProcessPoolExecutor

    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(
        workers, initializer=_receive, initargs=(_pack(job),), env=one_thread
    )
    try:
        for future in [pool.submit(_run_received, numbers) for numbers in chunks]:
            yield from _unless_failed(future.result())
    except BrokenProcessPool:
        raise PolicyError(_WORKER_DIED) from None
    finally:
        pool.shutdown(kill_workers=True)


def _receive(packed: bytes) -> None:
    _received_jobs.append(packed)


def _run_received(numbers: range) -> list[Any] | _Failure:
    return _run_packed(_received_jobs[0], [numbers], _unpack_once)


def _on_cluster(job: Divisible[_Done], chunks: list[range], client: Any) -> Iterator[_Done]:
    # A task rather than scattered data, so that the scheduler can make it again if a worker dies.
    packed = client.submit(bytes, _pack(job), pure=False)
    size = -(-len(chunks) // _MOST_TASKS)
    # Each task unpacks its own copy, since a worker's threads must not share a user's policy.
    futures = [
        client.submit(_run_packed, packed, chunks[first : first + size], _unpack, pure=False)
        for first in range(0, len(chunks), size)
    ]
    try:
        for future in futures:
            yield from _unless_failed(future.result())
            future.release()
    except Exception as error:
        if type(error).__name__ == "KilledWorker":  # Dask raises this after several have died.
            raise PolicyError(_WORKER_DIED) from None
        raise
    finally:
        client.cancel([packed, *futures])


def _unpack(packed: bytes) -> Divisible[Any]:
    try:
        job: Divisible[Any] = pickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"A worker cannot load a policy or demand model: {described(error)}. Install what it "
            "needs on every worker, or run with one worker."
        ) from error
    return job


_unpack_once = cache(_unpack)


def _run_packed(
    packed: bytes, chunks: list[range], unpack: Callable[[bytes], Divisible[Any]]
) -> list[Any] | _Failure:
    try:
        job = unpack(packed)
        return [job.run(numbers) for numbers in chunks]
    except (InputError, PolicyError) as error:
        # A pickled error loses its cause but keeps its notes, so the user's lines go in a note.
        if (cause := shortened(error).__cause__) is not None:
            error.add_note("".join(["On the worker:\n", *traceback.format_exception(cause)]))
        return _Failure(error)


def _unless_failed(answer: list[_Done] | _Failure) -> list[_Done]:
    if isinstance(answer, _Failure):
        raise answer.error
    return answer
