"""Telling a scenario, a trace and a topology apart."""

from collections.abc import Mapping
from inspect import signature
from pathlib import Path
from typing import Any

from . import limits
from .files import existing_file, file_format
from .messages import Notes, reading
from .topologies.attributes import standard_name
from .topologies.catalogue import is_network_name
from .topologies.topology import read_topology
from .traces.trace import read_trace


def guess_kind(file: Path, options: Mapping[str, Any]) -> str:
    """By the format, then the options given; a table with coordinates and no times is of sites."""
    if is_network_name(file):
        return "topology"
    if file.suffix.lower() == ".toml":
        return "scenario"
    for_trace, for_topology = (set(signature(f).parameters) for f in (read_trace, read_topology))
    with reading("file", file):
        form = file_format(existing_file(file, limits.TABLE_BYTES))
        if form in ("graphml", "gml", "json") or options.keys() - for_trace:
            return "topology"
        if options.keys() - for_topology or file.stat().st_size > limits.GRAPH_BYTES:
            return "trace"

        from .tables.sources import load_table
        from .topologies.sites import COORDINATES
        from .traces.roles import TIME_NAME

        names = set(map(standard_name, load_table(file, Notes(), **options).names))
    has_time = any(map(TIME_NAME.fullmatch, names))
    return "topology" if names & set().union(*COORDINATES) and not has_time else "trace"
