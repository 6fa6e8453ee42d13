"""From a file's bytes to its text."""

import codecs
import warnings
from pathlib import Path

from rm_gym.support.errors import InputError, InputWarning, shown

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = [
    _WESTERN,
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)),
    "gb18030",
]


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, with plain newlines. `encoding` is for files that carry no byte-order mark."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _detect(content, path)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {shown(encoding)}; use one such as cp1252.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: not valid {encoding}. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV in UTF-8, or as xlsx.")
    # Old Windows tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _detect(content: bytes, path: Path) -> str:
    head = content[:4096]
    if b"\0" in head:
        return "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    else:
        return "utf-8"
    encoding = _code_page(content[start : start + 65536].rsplit(b"\n", 1)[0])
    line = content[start : start + 200].splitlines()[0].decode(encoding, "replace")
    warnings.warn(
        f"{path} is not UTF-8, so it was read as {encoding}. If {shown(line)} looks wrong, "
        "name the encoding (--encoding) or save the file as UTF-8.",
        InputWarning,
        stacklevel=2,
    )
    return encoding


def _code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    # A few accented names fit many code pages; the commonest wins unless it reads clearly worse.
    for match in matches:
        if _WESTERN in match.could_be_from_charset and match.chaos <= matches[0].chaos + 0.05:
            return _WESTERN
    return matches[0].encoding if matches else _WESTERN
