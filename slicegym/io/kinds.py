"""Telling a scenario, a trace and a topology apart."""

from collections.abc import Mapping
from inspect import signature
from pathlib import Path
from typing import Any

from . import limits
from .files import InputFile, opened
from .formats import GRAPHS
from .messages import Notes, reading
from .topologies.attributes import COORDINATES, standard_name
from .topologies.catalogue import is_network_name
from .topologies.topology import read_topology
from .traces.names import TIME_NAME
from .traces.trace import read_trace


def guess_kind(path: Path, options: Mapping[str, Any]) -> str:
    """By the options given, then the format; a table with coordinates and no times is of sites."""
    if path.suffix.lower() == ".toml":
        return "scenario"
    for_trace, for_topology = (set(signature(f).parameters) for f in (read_trace, read_topology))
    if is_network_name(path) or options.keys() - for_trace:
        return "topology"
    options = dict(options)
    member = options.pop("member", None)
    with reading("file", path), opened(path, limits.TABLE_BYTES, member, Notes()) as file:
        if not isinstance(file, InputFile):
            names = file.dtype.names or ()
        elif file.form in GRAPHS:
            return "topology"
        elif options.keys() - for_topology or file.size > limits.GRAPH_BYTES:
            return "trace"
        else:
            from .tables.sources import load_table

            names = load_table(file, Notes(), **options).names
    keys = set(map(standard_name, names))
    has_time = any(map(TIME_NAME.fullmatch, keys))
    return "topology" if keys & set().union(*COORDINATES) and not has_time else "trace"
