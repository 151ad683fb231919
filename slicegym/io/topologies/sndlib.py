"""SNDlib's XML and native formats. Only the network is read, and not the demands on it."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import networkx as nx
import numpy as np

from ..messages import Notes, parsing, quoted
from .graph_files import node_link_graph, plain_xml, require_graph_size
from .positions import could_be_degrees, lies_far_from_origin, scale_drawing

Link = tuple[Any, Any, float]
"""Its ends, and its installed capacity."""

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
NODE_LINE = re.compile(rf"([^\s()]+)(?:\s*\(\s*(?:({_NUMBER})\s+({_NUMBER})\s*)?\))?")
LINK_LINE = re.compile(rf"[^\s()]+\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)\s*({_NUMBER})(?:\s.*)?")


def parse_xml(text: str, notes: Notes) -> nx.MultiGraph:
    require_graph_size(text.count("<node "), text.count("<link "))
    text = plain_xml(text)
    with parsing("SNDlib XML"):
        root = ElementTree.fromstring(text)
        nodes = [
            (node.attrib["id"], [float(it.text or "") for it in node.iterfind("{*}coordinates/*")])
            for node in root.iterfind(".//{*}nodes/{*}node")
        ]
        links = [
            (
                link.findtext("{*}source", "").strip(),
                link.findtext("{*}target", "").strip(),
                float(link.findtext("{*}preInstalledModule/{*}capacity", 0)),
            )
            for link in root.iterfind(".//{*}links/{*}link")
        ]
    in_pixels = root.find(".//{*}nodes[@coordinatesType='pixel']") is not None
    in_degrees = root.find(".//{*}nodes[@coordinatesType='geographical']") is not None
    return _graph(nodes, links, in_degrees if in_pixels or in_degrees else None, notes)


def parse_native(text: str, notes: Notes) -> nx.MultiGraph:
    nodes: list[tuple[str, list[float]]] = []
    links: list[Link] = []
    section = None
    for number, whole_line in enumerate(text.splitlines(), 1):
        line = whole_line.partition("#")[0].strip()
        if line == ")":
            section = None
        elif section is None:
            section = opening[1] if (opening := re.fullmatch(r"(NODES|LINKS)\s*\(", line)) else None
        elif section == "NODES" and (node := NODE_LINE.fullmatch(line)):
            nodes.append((node[1], [float(it) for it in node.group(2, 3) if it]))
        elif section == "LINKS" and (link := LINK_LINE.fullmatch(line)):
            links.append((link[1], link[2], float(link[3])))
        elif line:
            raise ValueError(f"line {number}: {quoted(line)} is not one of SNDlib's {section}")
    if section:
        raise ValueError(f"is cut off: its {section} section is never closed")
    return _graph(nodes, links, None, notes)


def set_positions(
    graph: nx.Graph, points: Mapping[Any, Any], in_degrees: bool | None, notes: Notes
) -> bool:
    """SNDlib's x and y are degrees, or else a drawing's pixels. Return whether they are degrees."""
    if not points:
        return False
    given = np.array(list(points.values()))
    if in_degrees is None:
        in_degrees = bool((given % 1).any()) or lies_far_from_origin(given)
    in_degrees = in_degrees and could_be_degrees(given)
    axes = ("longitude", "latitude") if in_degrees else ("x_m", "y_m")
    for node, point in (points if in_degrees else scale_drawing(points, notes)).items():
        graph.nodes[node].update(zip(axes, point, strict=True))
    return in_degrees


def _graph(
    nodes: list[tuple[str, list[float]]], links: list[Link], in_degrees: bool | None, notes: Notes
) -> nx.MultiGraph:
    pairs = {(a, b) for a, b, _ in links}
    graph = node_link_graph(
        {
            # Some networks list every link once in each direction.
            "directed": bool(pairs) and all((b, a) in pairs for a, b in pairs),
            "nodes": [{"id": node} for node, _ in nodes],
            "links": [{"source": a, "target": b, "capacity": it or None} for a, b, it in links],
        }
    )
    points = {node: point for node, point in nodes if len(point) == 2 and np.isfinite(point).all()}
    set_positions(graph, points, in_degrees, notes)
    notes.read("SNDlib: capacities are the pre-installed ones, without the modules on offer")
    return graph
