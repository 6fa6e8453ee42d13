"""The package's source files as they were at import, and a digest of a kernel's sources."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_IMPORT = re.compile(rb"^from (rm_gym[\w.]*) import \(?\s*(\w+)", re.MULTILINE)
_at_import: dict[str, tuple[Path, tuple[int, int]]] = {}


def note_sources() -> None:
    """Record each module's file and age. The package does this before it imports any kernel."""
    folders = {"rm_gym": Path(__file__).parents[1]}
    if (baselines := find_spec("rm_gym.baselines")) and baselines.origin:
        folders["rm_gym.baselines"] = Path(baselines.origin).parent
    for package, folder in folders.items():
        for path in filter((folder / "__init__.py").__ne__, folder.rglob("*.py")):
            name = ".".join([package, *path.relative_to(folder).with_suffix("").parts])
            _at_import[name.removesuffix(".__init__")] = path, _stamp(path)


def sources_digest(modules: Iterable[str]) -> str | None:
    """A digest of the modules and all that they import from the package.

    None if one is not the package's, or has changed since import: the code that runs may then
    differ from the code on disk.
    """
    waiting, digests = list(modules), {}
    while waiting:
        if (name := waiting.pop()) not in digests:
            if name not in _at_import:
                return None
            path, stamp = _at_import[name]
            try:
                digests[name], imported = _read(path)
            except OSError:
                return None
            if _stamp(path) != stamp:
                return None
            waiting += [module for module in imported if module in _at_import]
    return hashlib.sha256("".join(sorted(digests.values())).encode()).hexdigest()


@cache
def _read(path: Path) -> tuple[str, list[str]]:
    source = path.read_bytes()
    pairs = [(module.decode(), name.decode()) for module, name in _IMPORT.findall(source)]
    imported = [one for module, name in pairs for one in (module, f"{module}.{name}")]
    return hashlib.sha256(source).hexdigest(), imported


def _stamp(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError:
        return 0, 0
    return status.st_mtime_ns, status.st_size
