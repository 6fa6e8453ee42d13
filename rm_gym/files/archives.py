"""A table inside a zip or gzip file."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from rm_gym.support.errors import InputError, shown
from rm_gym.support.files import read_bytes
from rm_gym.support.limits import Limit

_TABLES = (".csv", ".tsv", ".xlsx")
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


def read_unpacked(path: Path, limit: Limit) -> bytes:
    """The file's content or, if it is an archive, that of the one table in it."""
    content = read_bytes(path, limit)
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit.most + 1)
        elif content.startswith(b"PK\x03\x04") and path.suffix.lower() != ".xlsx":
            archive = zipfile.ZipFile(io.BytesIO(content))
            if "[Content_Types].xml" not in archive.namelist():  # Workbooks are zip files too.
                content = archive.open(_only_table(archive, path)).read(limit.most + 1)
    except _DAMAGE as error:
        raise InputError(f"Cannot unpack {path}: {error}. Unpack it, or pack it again.") from None
    if len(content) > limit.most:
        raise InputError(
            f"Unpacked, {path} has more than {limit.most:,} {limit.unit}, the limit. {limit.fix}"
        )
    return content


def table_name(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() in (".gz", ".zip") else path.stem


def _only_table(archive: zipfile.ZipFile, path: Path) -> str:
    files = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]
    tables = [name for name in files if name.lower().endswith(_TABLES)] or files
    if len(tables) != 1:
        raise InputError(f"{path} holds {shown(tables)}, not one table. Unpack the one to read.")
    return tables[0]
