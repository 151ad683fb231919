"""The real and synthetic networks that the topohub package holds, by name."""

import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from os import PathLike, fspath
from typing import Any

import networkx as nx

from ...support.errors import unknown
from ..messages import Notes
from .graph_files import node_link_graph
from .sndlib import set_positions

PREFIX = "topohub:"
GROUPS = {
    "sndlib": "SNDlib's reference networks",
    "topozoo": "operators' networks from the Internet Topology Zoo",
    "caida": "autonomous systems, from CAIDA's measurements",
    "backbone": "synthetic backbones of continents",
    "gabriel": "random Gabriel graphs, by their number of nodes",
}


def is_network_name(source: object) -> bool:
    return isinstance(source, str | PathLike) and fspath(source).strip().lower().startswith(PREFIX)


def network_names() -> list[str]:
    """Every name that `read_topology` takes, such as `topohub:sndlib/germany50`."""
    return [PREFIX + key for key in _files()]


def node_link_data(name: str | PathLike[str]) -> dict[str, Any]:
    return json.loads(_files()[_key(name)].read_bytes())


def named_graph(name: str | PathLike[str], notes: Notes) -> nx.MultiGraph:
    """topohub's positions are degrees, but for Gabriel graphs' km and some of SNDlib's pixels."""
    graph = node_link_graph(node_link_data(name))
    group = _key(name).partition("/")[0]
    points = {node: attributes.pop("pos") for node, attributes in graph.nodes.items()}
    if group == "sndlib":
        if not set_positions(graph, points, None, notes):
            for link in graph.edges.values():
                del link["dist"]  # topohub took the pixels for degrees.
        return graph
    for node, (x, y) in points.items():
        in_km = {"x_m": 1e3 * x, "y_m": 1e3 * y}
        graph.nodes[node].update(in_km if group == "gabriel" else {"longitude": x, "latitude": y})
    return graph


def _key(name: str | PathLike[str]) -> str:
    wanted = fspath(name).strip()[len(PREFIX) :].strip().replace("\\", "/").removesuffix(".json")
    keys = {key.casefold(): key for key in _files()}
    if wanted.casefold() in keys:
        return keys[wanted.casefold()]
    last = wanted.casefold().rpartition("/")[2]
    namesakes = [key for folded, key in keys.items() if folded.endswith(f"/{last}")]
    cause = str(unknown("network", wanted, _files()))
    if 0 < len(namesakes) < 4:
        cause = f"unknown network {wanted!r}; did you mean {' or '.join(map(repr, namesakes))}?"
    elif not cause.endswith("?"):
        cause = f"unknown network {wanted!r}; a name is like {PREFIX}sndlib/germany50."
    raise ValueError(f"{cause} `slicegym list --networks TEXT` searches the names")


@cache
def _files() -> dict[str, Traversable]:
    def walk(folder: Traversable, above: str) -> Iterator[tuple[str, Traversable]]:
        for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
            if entry.name.endswith(".json"):
                yield above + entry.name.removesuffix(".json"), entry
            elif entry.is_dir():
                yield from walk(entry, f"{above}{entry.name}/")

    return dict(walk(files("topohub") / "data", ""))
