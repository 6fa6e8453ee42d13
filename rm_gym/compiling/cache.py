"""The disk cache of compiled kernels.

Numba's own cache misses edits to a kernel's callees in other files, and its index file can pair a
signature with the wrong code when two processes compile at once. Here each signature has its own
file, named after all the sources that went into it. The file holds a checksum, the kernels that the
code calls, and the code.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from rm_gym.compiling.linking import link, links_in
from rm_gym.compiling.references import Reference
from rm_gym.support.errors import InputError
from rm_gym.support.files import atomic_file, make_folder
from rm_gym.support.sources import sources_digest

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one kernel. Numba calls its two public methods around each compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = function.__qualname__

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the kernel as compiled for the signature, or None if it must be compiled."""
        if (path := self._path(signature, context.codegen())) is None:
            return None
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        # Damaged machine code would crash the process, or give wrong numbers.
        if stored[:_CHECKSUM_BYTES] != _checksum(path, content):
            return None
        links, code = pickle.loads(content)
        # Numba's own cache always refreshes the context, which takes half a second to import all
        # that compiling needs. Loading needs only Numba's runtime, and only if the code names it.
        if b"NRT_" in code:
            rtsys.initialize(context)
        for callee, types in links:
            link(callee, types)
        return CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (path := self._path(signature, compiled.codegen)) is None:
            return
        code = dumps(compiled._reduce())
        # Without a writable cache the package still works; it compiles in every process.
        with suppress(InputError):
            make_folder(path.parent)
            with atomic_file(path) as file:
                content = pickle.dumps((links_in(code), code))
                file.write(_checksum(path, content) + content)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        """Return the code's file, or None if its sources are not all ours, as in a user's rule."""
        modules = {self._module, *_modules_of(getattr(signature, "args", signature))}
        if (sources := sources_digest(modules)) is None:
            return None
        versions = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        checks = os.environ.get("NUMBA_BOUNDSCHECK")
        key = hashlib.sha256(f"{signature}{sources}{versions}{checks}".encode()).hexdigest()[:24]
        return cache_folder() / f"{self._module}.{self._name}-{key}"


def cache_folder() -> Path:
    """Return the folder that holds the compiled kernels."""
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(root)) / "rm-gym"  # noqa: PTH111 (never raises)


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _modules_of(types: Any) -> Iterator[str]:
    """Name the modules that define these types' named tuples, whose methods are compiled too."""
    for one in types:
        if isinstance(one, numba.types.BaseNamedTuple | Reference):
            yield one.instance_class.__module__
            yield from _modules_of(one.types)
