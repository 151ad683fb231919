"""Decoding text, however it was saved."""

import codecs
import re

from .messages import Notes, quoted

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# The "surrogateescape" handler keeps each byte that is not UTF-8 as the code point U+DC00 + byte.
STRAY_AS_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def as_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    """A text file in UTF-8 with Unix line ends, however it was saved."""
    encoding = marked_encoding(data[:4096]) or encoding or _declared_encoding(data)
    if encoding or not data.isascii():
        data = _decode(data, encoding, notes).encode(errors="replace")
    data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.replace(b"\0", b"")
    if not data or data.isspace():
        raise ValueError("is empty")
    return data


def marked_encoding(head: bytes) -> str | None:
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
