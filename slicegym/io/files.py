"""Finding a file, and opening it whether or not it is packed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import SEEK_END, BytesIO
from os import PathLike
from pathlib import Path, PurePath
from typing import IO, Any

import numpy as np

from ..support.text import printable
from . import archives
from .formats import HEAD_BYTES, file_format
from .limits import require_at_most
from .messages import Notes


@dataclass(frozen=True)
class InputFile:
    """An open file, or what it unpacked to. `form` is xlsx or one of `file_format`'s."""

    stream: IO[bytes]
    form: str
    size: int

    @classmethod
    def of(cls, stream: IO[bytes], name: str) -> "InputFile":
        form = file_format(stream.read(HEAD_BYTES), PurePath(name).suffix)
        if form == "zip" and archives.is_workbook(archives.zip_archive(stream)):
            form = "xlsx"
        size = stream.seek(0, SEEK_END)
        stream.seek(0)
        return cls(stream, form, size)


def is_table(source: Any) -> bool:
    """Whether an opened source is a file, or has named columns."""
    is_frame = hasattr(source, "columns") or hasattr(source, "to_frame")
    has_fields = isinstance(source, np.ndarray) and bool(source.dtype.names)
    return isinstance(source, InputFile) or is_frame or has_fields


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


@contextmanager
def opened(source: Any, max_bytes: int, member: object, notes: Notes) -> Iterator[Any]:
    """A path as an `InputFile`, or as the array in a NumPy file. Any other source as it is."""
    if not isinstance(source, str | PathLike):
        yield source
        return
    path = existing_file(source, max_bytes)
    with path.open("rb") as stream:
        file = InputFile.of(stream, path.name)
        if file.form == "zip":
            data, name = archives.zip_member(archives.zip_archive(stream), member, max_bytes, notes)
            file = InputFile.of(BytesIO(data), name)
        elif member is not None:
            raise ValueError("member is set, but this is not a zip or npz archive")
        elif file.form in archives.DECOMPRESSORS:
            notes.read(f"unpacked {file.form}")
            data = archives.decompressed(stream, file.form, max_bytes)
            file = InputFile.of(BytesIO(data), path.stem)
        if file.form in ("zip", *archives.DECOMPRESSORS):
            raise ValueError("is an archive within an archive; unpack the outer one first")
        yield archives.npy_array(file.stream, max_bytes) if file.form == "npy" else file
