"""Running a job's chunks in this thread, on the local cores, or on a Dask cluster.

Compiled code releases Python's global lock, so a compiled job runs on threads. Any other job needs
processes to use more cores, and is pickled for them. Wherever the chunks run, they come back in
order, so the result is the same.
"""

import math
import multiprocessing
import pickle
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from rm_gym.support.background import in_background
from rm_gym.support.errors import InputError, InputWarning, MissingExtraError, PolicyError, shown
from rm_gym.support.pickling import CodePickler
from rm_gym.support.tracebacks import describe_error, with_short_traceback

_CONNECT_SECONDS = 10
_MOST_DASK_TASKS = 2000  # With more chunks than this, a task plays several.
# Each worker has one core, so its numerical libraries must not start threads for all the others.
_ONE_THREAD_EACH = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_WORKER_DIED = (
    "A worker process died. A policy may have crashed it or used up its memory; run with one "
    "worker to see which."
)

_Done = TypeVar("_Done", covariant=True)
_DaskClient: TypeAlias = Any  # Dask is optional, so its class cannot be the type here.


class ChunkedJob(Protocol[_Done]):
    """A job that can be cut into chunks, each of which can run by itself."""

    @property
    def is_compiled(self) -> bool:
        """Whether the job runs only compiled code, so that threads can play its chunks at once."""

    def chunks(self) -> list[range]:
        """Return the numbers of the episodes in each chunk."""

    def run(self, numbers: range) -> _Done:
        """Play one chunk."""


class _Failure(NamedTuple):
    """A user's error on a worker, which is sent back as a value.

    If the error were raised there, it would come back with all our frames as text.
    """

    error: InputError | PolicyError


_received_jobs: list[bytes] = []  # In a worker process, this holds the pickle of its one job.


def run_chunks(
    job: ChunkedJob[_Done], workers: int, client: _DaskClient | None
) -> Generator[_Done, None, None]:
    """Run the job, and yield what each chunk gives, in order. Closing this stops the workers."""
    chunks = job.chunks()
    workers = min(workers, len(chunks))
    if client is not None:
        yield from _on_cluster(job, chunks, client)
    elif job.is_compiled:
        yield from in_background(job.run, chunks, workers)
    elif workers == 1:
        yield from map(job.run, chunks)
    else:
        obstacle = _why_no_processes()
        if obstacle:
            message = f"workers is {workers}, but {obstacle}. It runs as with workers=1."
            warnings.warn(message, InputWarning, stacklevel=2)
            yield from map(job.run, chunks)
        else:
            yield from _in_processes(job, chunks, workers)


@contextmanager
def dask_client_for(scheduler: object) -> Iterator[_DaskClient | None]:
    """Connect to a Dask scheduler's address for the length of a `with` block.

    A user's own client is passed through and left open. So is None, which stands for no cluster.
    """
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


def _pack(job: ChunkedJob[Any]) -> bytes:
    """Pickle the job for workers, or raise an `InputError` if a user's object is in the way."""
    try:
        return CodePickler.dumps(job)
    except Exception as error:  # A user's object decides for itself what pickling it raises.
        raise InputError(
            f"A policy or demand model cannot be sent to workers: {error}. "
            "Open files and locks in reset(), or run with one worker."
        ) from error


def _why_no_processes() -> str:
    """Say why worker processes cannot be started here, or return "" if they can."""
    if multiprocessing.current_process().daemon:
        return "this is a pool's worker, which may start no processes"
    try:
        multiprocessing.get_context("spawn").Lock()
    except (ImportError, OSError):
        return "this system has no semaphores for processes to share"
    return ""


def _in_processes(job: ChunkedJob[_Done], chunks: list[range], workers: int) -> Iterator[_Done]:
    """Run the chunks in a pool of local processes, each of which is sent the job once."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers, initializer=_receive, initargs=(_pack(job),), env=dict(_ONE_THREAD_EACH)
    )
    try:
        futures = [pool.submit(_run_received, numbers) for numbers in chunks]
        for future in futures:
            yield from _unless_failed(future.result())
    except BrokenProcessPool:
        raise PolicyError(_WORKER_DIED) from None
    finally:
        pool.shutdown(kill_workers=True)


def _receive(packed: bytes) -> None:
    """Keep the job in a new worker process.

    The job is unpickled only with the first chunk, whose answer can carry an error to the user.
    """
    _received_jobs.append(packed)


def _run_received(numbers: range) -> list[Any] | _Failure:
    """In a worker process, run one chunk of the job that it has received."""
    return _run_packed(_received_jobs[0], [numbers], _unpack_once)


def _on_cluster(
    job: ChunkedJob[_Done], chunks: list[range], client: _DaskClient
) -> Iterator[_Done]:
    """Run the chunks as tasks on a Dask cluster."""
    # The job is a task, not scattered data, so that Dask can make it again if a worker dies.
    packed = client.submit(bytes, _pack(job), pure=False)
    chunks_per_task = math.ceil(len(chunks) / _MOST_DASK_TASKS)
    firsts = range(0, len(chunks), chunks_per_task)
    tasks = [chunks[first : first + chunks_per_task] for first in firsts]
    # Each task unpacks its own copy, since a worker's threads must not share a user's policy.
    futures = [client.submit(_run_packed, packed, task, _unpack, pure=False) for task in tasks]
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


def _unpack(packed: bytes) -> ChunkedJob[Any]:
    """Unpickle a job on a worker, or raise an `InputError` if the worker lacks what it needs."""
    try:
        job: ChunkedJob[Any] = pickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"A worker cannot load a policy or demand model: {describe_error(error)}. Install "
            "what it needs on every worker, or run with one worker."
        ) from error
    return job


_unpack_once = cache(_unpack)  # A local process has one thread, so its chunks can share the job.


def _run_packed(
    packed: bytes, chunks: list[range], unpack: Callable[[bytes], ChunkedJob[Any]]
) -> list[Any] | _Failure:
    """On a worker, run some chunks of a pickled job."""
    try:
        job = unpack(packed)
        return [job.run(numbers) for numbers in chunks]
    except (InputError, PolicyError) as error:
        # A pickled error loses its cause but keeps its notes, so the user's lines go in a note.
        cause = with_short_traceback(error).__cause__
        if cause is not None:
            error.add_note("".join(["On the worker:\n", *traceback.format_exception(cause)]))
        return _Failure(error)


def _unless_failed(answer: list[_Done] | _Failure) -> list[_Done]:
    """Return a worker's chunks, or raise here the error that it sent back."""
    if isinstance(answer, _Failure):
        raise answer.error
    return answer
