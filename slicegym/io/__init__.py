"""Readers for users' own traces, topologies and scenarios."""

from collections.abc import Mapping
from typing import Any

from ..network import Trace
from .trace import read_trace

__all__ = ["read_input", "read_trace"]


def read_input(kind: str, source: Any) -> Trace:
    """Read a trace from a source, or from a mapping of its `path` and options."""
    if kind != "trace":
        raise ValueError(f"cannot read a {kind} from a file")
    options = dict(source) if isinstance(source, Mapping) else {"path": source}
    return read_trace(options.pop("path"), **options)
