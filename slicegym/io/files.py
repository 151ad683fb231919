"""Finding a file, telling its format, and decoding its text."""

import codecs
import re
from os import PathLike
from pathlib import Path

from ..support.text import printable
from .limits import require_at_most
from .messages import Notes, quoted

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
UNREADABLE = {
    (b"\x1f\x8b", b"BZh91", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"): (
        "is compressed; unpack it first"
    ),
    (b"\xd0\xcf\x11\xe0",): "is an old or encrypted Excel file; save it as xlsx or CSV",
    (b"\x93NUMPY",): "is a NumPy file; pass the array that numpy.load returns",
    (b"\x89HDF", b"\x89PNG", b"%PDF", b"\xff\xd8\xff", b"SQLite format"): (
        "is not in a format that can be read; export the data as CSV"
    ),
}
# The "surrogateescape" handler keeps each byte that is not UTF-8 as the code point U+DC00 + byte.
STRAY_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def existing_file(source: str | PathLike[str], max_bytes: int) -> Path:
    path = Path(source).expanduser()
    name = printable(str(path))
    if path.is_dir():
        raise IsADirectoryError(f"{name}: is a folder; name a file in it")
    if not path.exists():
        hint = "; download it first" if "://" in str(source) else ""
        raise FileNotFoundError(f"{name}: no such file{hint}")
    if not path.is_file():
        raise ValueError("is not a regular file; save the data to one")
    require_at_most(max_bytes, path.stat().st_size, "bytes")
    return path


def file_format(path: Path) -> str:
    """One of xlsx, parquet, graphml, gml, json and text, by content: suffixes often mislead."""
    with path.open("rb") as file:
        head = file.read(4096)
    for signatures, cause in UNREADABLE.items():
        if head.startswith(signatures):
            raise ValueError(cause)
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    if head.startswith(b"PAR1"):
        return "parquet"
    text = head.decode(_marked_encoding(head) or "utf-8", "ignore").lstrip()
    if re.match(r"<(\?xml|!|graphml|html)", text, re.IGNORECASE):
        return "graphml"
    if re.search(r"^\s*graph\s*\[", text, re.MULTILINE):
        return "gml"
    if re.match(r'\{\s*"|\[\s*[{\[]', text):
        return "json"
    suffix = path.suffix.lower()[1:]
    return suffix if suffix in ("graphml", "gml", "json") else "text"


def read_utf8(path: Path, encoding: str | None, notes: Notes) -> bytes:
    """A text file in UTF-8 with Unix line ends, however it was saved."""
    data = path.read_bytes()
    encoding = _marked_encoding(data[:4096]) or encoding or _declared_encoding(data)
    if encoding or not data.isascii():
        data = _decode(data, encoding, notes).encode(errors="replace")
    data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.replace(b"\0", b"")
    if not data or data.isspace():
        raise ValueError("is empty")
    return data


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and not head[low::2].count(0):
            return encoding
    return None


def _declared_encoding(data: bytes) -> str | None:
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", data, re.IGNORECASE)
    return declared[1].decode() if declared else None


def _decode(data: bytes, encoding: str | None, notes: Notes) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise ValueError(f"unknown encoding {quoted(encoding)}; try one like 'cp1252'") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
    if encoding not in (None, "utf-8-sig"):
        raise ValueError(f"line {line} is not valid {encoding}; set encoding, or save as UTF-8")
    # A wrong guess garbles names but never numbers, so it is safe to go on.
    notes.assume(f"line {line} is not UTF-8: assumed Windows-1252 (set encoding)")
    return data.decode("utf-8-sig", "surrogateescape").translate(STRAY_AS_WINDOWS_1252)
