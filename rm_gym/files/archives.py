"""Reading a table that may be packed in a zip or gzip file.

An archive is recognised by its first bytes rather than by its name. No more is unpacked than the
limit allows, since a small archive can expand to any size.
"""

import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from rm_gym.support.errors import InputError, shown
from rm_gym.support.files import read_bytes
from rm_gym.support.limits import Limit

_GZIP_SIGNATURE = b"\x1f\x8b"
_ZIP_SIGNATURE = b"PK\x03\x04"
_WORKBOOK_PART = "[Content_Types].xml"  # A workbook is a zip file too, and always holds this.
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
# `zipfile` raises RuntimeError for a file that needs a password.
_UNPACKING_ERRORS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


def read_unpacked(path: Path, limit: Limit) -> bytes:
    """Return a file's content or, if the file is an archive, that of the one table in it."""
    content = read_bytes(path, limit)
    most_bytes = limit.most + 1  # One byte past the limit is enough to show an excess.
    try:
        if content.startswith(_GZIP_SIGNATURE):
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most_bytes)
        elif content.startswith(_ZIP_SIGNATURE) and path.suffix.lower() != ".xlsx":
            archive = zipfile.ZipFile(io.BytesIO(content))
            if _WORKBOOK_PART not in archive.namelist():
                content = archive.open(_only_table(archive, path)).read(most_bytes)
    except _UNPACKING_ERRORS as error:
        raise InputError(f"Cannot unpack {path}: {error}. Unpack it, or pack it again.") from None
    if len(content) > limit.most:
        raise InputError(
            f"Unpacked, {path} has more than {limit.most:,} {limit.unit}, the limit. {limit.fix}"
        )
    return content


def table_name(path: Path) -> str:
    """Return a file's name without its endings: "hotel" for both hotel.csv and hotel.csv.gz."""
    if path.suffix.lower() in (".gz", ".zip"):
        return Path(path.stem).stem
    return path.stem


def _only_table(archive: zipfile.ZipFile, path: Path) -> str:
    """Return the name of the archive's one table, and refuse an archive with none or several.

    Folders and hidden files do not count. If no name ends as a table's does, any file may be one.
    """
    files = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]
    tables = [name for name in files if name.lower().endswith(_TABLE_SUFFIXES)]
    if not tables:
        tables = files
    if len(tables) != 1:
        raise InputError(f"{path} holds {shown(tables)}, not one table. Unpack the one to read.")
    return tables[0]
