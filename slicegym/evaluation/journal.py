"""The episodes that an evaluation has finished, kept on disk so that it can be resumed."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib

from ..support.files import parse_versioned, plain, write_text

FORMAT = 1
FILE_NAME = "unfinished.jsonl"


def digest(value: Any) -> str:
    """Tells one trace, network or set of weights from another."""
    try:
        return str(joblib.hash(value))
    except Exception:
        return ""  # A lambda or the like, which only its owner can vouch for.


class Journal:
    """A line that says what is being evaluated, then a line for each finished episode."""

    def __init__(self, folder: Path, subject: dict[str, Any]) -> None:
        self.file = folder / FILE_NAME
        self.finished: dict[tuple[str, int], Any] = {}
        """Results by policy and seed."""
        self._lines = [json.dumps(plain({"format": FORMAT, **subject}))]
        if self.file.is_file():
            self._read(plain(subject))

    def _read(self, subject: dict[str, Any]) -> None:
        first, *lines = self.file.read_text(encoding="utf-8", errors="replace").splitlines() or [""]
        began = parse_versioned(first, self.file, "evaluation", FORMAT)
        for name, value in subject.items():
            if began.get(name) != value:
                raise ValueError(f"cannot resume {self.file.parent}: it began with other {name}")
        for line in lines:
            with suppress(ValueError, TypeError):  # A kill may have cut the last line short.
                label, seed, result = json.loads(line)
                self.finished[label, seed] = result
                self._lines.append(line)

    def add(self, label: str, seed: int, result: Any) -> None:
        if self._lines:
            write_text(self.file, "\n".join([*self._lines, ""]))
            self._lines = []
        with self.file.open("a", encoding="utf-8") as file:
            file.write(json.dumps([label, seed, result]) + "\n")
