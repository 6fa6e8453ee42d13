"""The disk cache of compiled kernels.

Numba's own cache misses edits to a kernel's callees in other files, and its index file can pair a
signature with the wrong code when two processes compile at once. Here each signature has its own
file, in a folder named after the sources of all kernels.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from rm_gym.support.errors import InputError
from rm_gym.support.files import atomic_file, make_folder

COMPILE_LOG = logging.getLogger("rm_gym.compile")


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            stored = pickle.loads(self._path(signature, context.codegen()).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            COMPILE_LOG.info("Compiling %s", self._name)
            return None
        return CompileResult._rebuild(context, *stored)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.codegen)
        # Without a writable cache the package still works; it compiles in every process.
        with suppress(InputError):
            make_folder(path.parent)
            with atomic_file(path) as file:
                file.write(dumps(compiled._reduce()))

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = hashlib.sha256(f"{signature}{codegen.magic_tuple()}".encode()).hexdigest()[:20]
        return _folder() / f"{self._name}-{key}"


@cache
def _folder() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(root)) / "rm-gym" / _sources_digest()  # noqa: PTH111


def _sources_digest() -> str:
    folders = [Path(__file__).parents[1]]
    baselines = find_spec("rm_gym.baselines")
    if baselines and baselines.origin:
        folders.append(Path(baselines.origin).parent)
    sources = {path.read_bytes() for folder in folders for path in folder.rglob("*.py")}
    digest = hashlib.sha256(f"{sys.version}{numba.__version__}{np.__version__}".encode())
    for source in sorted(sources):
        # Compiled code is either decorated, or a method of a named tuple.
        if any(sign in source for sign in (b"support.jit", b"numba", b"NamedTuple")):
            digest.update(source)
    return digest.hexdigest()[:20]
