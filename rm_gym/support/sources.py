"""A digest of the source files that a kernel was compiled from, which keys the compile cache.

A kernel depends on its own module and on every module of the package that this imports, directly
or not. The digest is a hash of all those files, so an edit to any of them gives a new key.

A file can also be edited after Python has imported it. The code that runs then differs from the
code on disk, and must not be cached under the new text's digest. To detect that, each file's stamp
(its time of modification and its size) is recorded when the package is imported.
"""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

_Stamp = tuple[int, int]

# The groups are the module and the first name that is imported from it.
_IMPORT = re.compile(rb"^from (rm_gym[\w.]*) import \(?\s*(\w+)", re.MULTILINE)
_STAMP_OF_MISSING_FILE = (0, 0)


class _SourceFile(NamedTuple):
    """A module's file, as it was when the package was imported."""

    path: Path
    stamp: _Stamp  # The time of modification in nanoseconds, and the size in bytes.


_files_by_module: dict[str, _SourceFile] = {}


def record_sources() -> None:
    """Record each module's file and stamp. The package does this before it imports any kernel."""
    folders = {"rm_gym": Path(__file__).parents[1]}
    # In a clone, these two lie outside the package's folder.
    for package in ("rm_gym.baselines", "rm_gym.agents"):
        spec = find_spec(package)
        if spec and spec.origin:
            folders[package] = Path(spec.origin).parent
    for package, folder in folders.items():
        for path in folder.rglob("*.py"):
            # The top `__init__.py` imports every public name, and would tie a kernel to them all.
            if path == folder / "__init__.py":
                continue
            parts = path.relative_to(folder).with_suffix("").parts
            module = ".".join([package, *parts]).removesuffix(".__init__")
            _files_by_module[module] = _SourceFile(path, _stamp(path))


def sources_digest(modules: Iterable[str]) -> str | None:
    """Return a digest of the modules and of all that they import from the package.

    Return None if a module is not the package's, cannot be read, or has changed since import.
    """
    unvisited = list(modules)
    digests: dict[str, str] = {}
    while unvisited:
        module = unvisited.pop()
        if module in digests:
            continue
        if module not in _files_by_module:
            return None
        source = _files_by_module[module]
        try:
            digest, imported = _digest_and_imports(source.path)
        except OSError:
            return None
        # The stamp is checked after the reading, so that an edit during the reading is seen too.
        if _stamp(source.path) != source.stamp:
            return None
        digests[module] = digest
        unvisited += [name for name in imported if name in _files_by_module]
    return hashlib.sha256("".join(sorted(digests.values())).encode()).hexdigest()


@cache
def _digest_and_imports(path: Path) -> tuple[str, list[str]]:
    """Return a file's digest, and the names of the modules that the file may import.

    In `from rm_gym.support import limits` the imported name is itself a module. Both
    "rm_gym.support" and "rm_gym.support.limits" are therefore listed, for the caller to sift.
    """
    source = path.read_bytes()
    imported = []
    for module, name in _IMPORT.findall(source):
        imported.append(module.decode())
        imported.append(f"{module.decode()}.{name.decode()}")
    return hashlib.sha256(source).hexdigest(), imported


def _stamp(path: Path) -> _Stamp:
    try:
        status = path.stat()
    except OSError:
        return _STAMP_OF_MISSING_FILE
    return status.st_mtime_ns, status.st_size
