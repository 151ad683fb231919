"""Unpacking gzip, bzip2, xz, zip and NumPy files, within a limit on what they unpack to."""

import math
import re
import zipfile
from importlib import import_module
from pathlib import PurePosixPath
from typing import IO

import numpy as np

from . import limits
from .messages import Notes, listed, parsing, quoted

DECOMPRESSORS = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}
"""Modules, imported when needed: Python can be built without some of them."""
CHUNK_BYTES = 2**24
KEPT_CHUNKS = 8
CLUTTER = re.compile(r"__MACOSX/.*|(.*/)?(\..*|thumbs\.db|desktop\.ini)|.*/", re.IGNORECASE)
PAPERWORK = re.compile(r"(.*/)?(read_?me|licen[cs]e|citation)[^/]*", re.IGNORECASE)


def decompressed(file: IO[bytes], form: str, max_bytes: int) -> bytes:
    """These formats do not state their size, so a large one is measured before it is kept."""
    with import_module(DECOMPRESSORS[form]).open(file) as stream:
        chunks, size = [], 0
        with parsing(form):
            while size <= max_bytes and (chunk := stream.read(CHUNK_BYTES)):
                size += len(chunk)
                if size <= KEPT_CHUNKS * CHUNK_BYTES:
                    chunks.append(chunk)
        limits.require_at_most(max_bytes, size, "bytes or more once unpacked")
        if size <= KEPT_CHUNKS * CHUNK_BYTES:
            return b"".join(chunks)
        chunks.clear()
        stream.seek(0)
        return stream.read(size)


def zip_archive(file: IO[bytes]) -> zipfile.ZipFile:
    with parsing("an xlsx workbook or a zip archive"):
        return zipfile.ZipFile(file)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith(("xl/", "[Content_Types]")) for name in archive.namelist())


def zip_member(
    archive: zipfile.ZipFile, member: object, max_bytes: int, notes: Notes
) -> tuple[bytes, str]:
    """The content and name of the chosen file, or of the only one. An npz holds npy files."""
    names = [name for name in archive.namelist() if not CLUTTER.fullmatch(name)]
    if member is None:
        found = [name for name in names if not PAPERWORK.fullmatch(name)] or names
    else:
        found = [name for name in names if name == member] or [
            name for name in names if str(member).casefold() in _short_names(name.casefold())
        ]
    if not names:
        raise ValueError("is an empty archive")
    if len(found) != 1:
        choices = listed(quoted(name.removesuffix(".npy")) for name in found or names)
        cause = f"holds {len(found):,} members" if found else f"has no member {quoted(member)}"
        raise ValueError(f"{cause}; set member to one of {choices}")
    about = archive.getinfo(found[0])
    limits.require_at_most(max_bytes, about.file_size, "bytes once unpacked")
    notes.read(f"read {quoted(about.filename)} from the archive")
    with parsing("a zip archive"), archive.open(about) as stream:
        return stream.read(about.file_size + 1), about.filename


def _short_names(name: str) -> tuple[str, ...]:
    return name, PurePosixPath(name).name, PurePosixPath(name).stem


def npy_array(file: IO[bytes], max_bytes: int) -> np.ndarray:
    npy = np.lib.format
    with parsing("a NumPy file"):
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise ValueError("holds pickled objects, which can run code; save an array of numbers")
    limits.require_at_most(limits.TRACE_VALUES, math.prod(shape), "values")
    limits.require_at_most(max_bytes, math.prod(shape) * dtype.itemsize, "bytes")
    file.seek(0)
    with parsing("a NumPy file"):
        return npy.read_array(file, allow_pickle=False)
