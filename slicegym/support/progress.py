"""Progress on stderr, which leaves stdout to results."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import track

T = TypeVar("T")
LOG_EVERY_S = 10.0


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterator[T]:
    """Yield `items` under a bar on a terminal, or with a line now and then in a log."""
    if total is None and isinstance(items, Sized):
        total = len(items)
    if sys.stderr.isatty():
        console = Console(stderr=True)
        yield from track(items, escape(description), total=total, console=console, transient=True)
        return
    last_line = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if done != total and time.monotonic() - last_line > LOG_EVERY_S:
            last_line = time.monotonic()
            print(f"{description}: {done} of {total}", file=sys.stderr, flush=True)
