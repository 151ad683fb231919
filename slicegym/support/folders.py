"""Taking a folder for one command's work, so that two commands never write into the same one."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

LOCK = ".lock"


def numbered_folder(parent: Path, name: str, latest: bool = False) -> Path:
    """`parent/name-N` with a new N, or with `latest` the highest N in use."""
    endings = (path.name.removeprefix(f"{name}-") for path in parent.glob(f"{name}-*"))
    highest = max((int(ending) for ending in endings if ending.isdecimal()), default=0)
    return parent / f"{name}-{highest if latest and highest else highest + 1}"


def require_writable(folder: Path) -> None:
    """Make `folder`, and try it before long work begins."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise type(error)(f"cannot write in the folder {folder}: {cause}") from None


@contextmanager
def locked(folder: Path) -> Iterator[Path]:
    """Hold `folder` against other commands. The system lets go if this process is killed."""
    require_writable(folder)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise FileExistsError(
            f"{folder} is in use by a command that is still running; wait for it, or stop it"
        ) from None
    try:
        yield folder
    finally:
        with suppress(OSError):  # Windows removes it on release.
            (folder / LOCK).unlink()
        lock.release()


@contextmanager
def claimed(where: Path | tuple[Path, str], advice: str = "choose another --out") -> Iterator[Path]:
    """Hold a new or empty folder: a path, or the next numbered one of (parent, name).

    A new folder that stays empty is removed again.
    """
    new = not (isinstance(where, Path) and where.exists())
    folder = where if isinstance(where, Path) else _next_numbered(*where)
    taken = FileExistsError(f"{folder} already exists and is not an empty folder; {advice}")
    if folder.is_file():
        raise taken
    try:
        with locked(folder):
            if any(path.name != LOCK for path in folder.iterdir()):
                raise taken
            yield folder
    finally:
        if new:
            with suppress(OSError):
                folder.rmdir()


def _next_numbered(parent: Path, name: str) -> Path:
    require_writable(parent)
    while True:
        with suppress(FileExistsError):  # Another command took that number first.
            folder = numbered_folder(parent, name)
            folder.mkdir()
            return folder
