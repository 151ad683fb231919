"""A user's graph or list of sites as a complete `Network`."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from os import PathLike
from statistics import median
from typing import Any, Literal

import networkx as nx

from ...network import Network
from .. import limits
from ..files import existing_file, file_format, read_utf8
from ..messages import Notes, counted, listed, quoted, reading, require_choice
from ..tables.fields import tidy
from .attributes import UNITLESS, link_attributes, node_attributes
from .catalogue import is_network_name, named_graph
from .graph_files import node_link_graph, parse_graph, require_graph_size
from .positions import given_positions, lengths_agree, place_nodes

DEFAULT_CAPACITY_MBPS = 10_000.0
HOP_DELAY_MS = 0.1
FIBRE_DELAY_MS_PER_M = 5e-6
GATEWAY_CANDIDATES = 20


def read_topology(
    source: Any,
    *,
    gateways: str | int | Sequence[Any] | None = None,
    cells: str | int | Sequence[Any] | None = None,
    largest_part: bool = False,
    positions: Literal["degrees", "m", "km"] | None = None,
    site: str | int | None = None,
    latitude: str | int | None = None,
    longitude: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Network:
    """Read GraphML, GML, node-link JSON, a networkx graph, or a table of cell sites.

    The result is connected, and has positions, link capacities and delays, a gateway and a cell.
    Its `notes` say how it was read, and one `DefaultsWarning` lists what was filled in.

    Args:
        gateways: The gateways, by id or label, in place of those that the source marks.
        cells: The cells, likewise.
        largest_part: Keep the largest part of a disconnected graph instead of refusing it.
        positions: The unit of `pos`, or of `x` and `y`. Degrees are longitude, then latitude.
        site: The column of ids in a table of sites, by name or by position from 0.
        latitude: Its column of latitudes.
        longitude: Its column of longitudes.
        decimal: Its decimal mark.
        encoding: The code page of a text file that is not Unicode, such as "cp1251".
        sheet: A workbook's sheet, by name or position.
    """
    with reading("topology", source) as notes:
        require_choice("largest_part", largest_part, True, False)
        require_choice("positions", positions, "degrees", "m", "km")
        columns = {"site": site, "latitude": latitude, "longitude": longitude}
        given = _given_graph(source, encoding, notes)
        if given is None:
            from ..tables.sources import load_table
            from .sites import add_backhaul, site_nodes

            table = load_table(source, notes, decimal=decimal, encoding=encoding, sheet=sheet)
            graph = site_nodes(table, columns, decimal, notes)
        else:
            for option, value in (columns | {"decimal": decimal, "sheet": sheet}).items():
                if value is not None:
                    raise ValueError(f"{option} is for a table of sites, and this is a graph")
            graph = _connected(_simple_graph(given, notes), largest_part, notes)
        _mark(graph, "gateway", gateways)
        _mark(graph, "cell", cells)
        known_m = given_positions(graph, positions, notes)
        if given is None:
            add_backhaul(graph, known_m, notes)
        place_nodes(graph, known_m, notes)
        _fill_roles(graph, notes)
        _fill_delays(graph, known_m, notes)
        return Network(graph, notes.lines)


def _given_graph(source: Any, encoding: str | None, notes: Notes) -> nx.Graph | None:
    """The source's own graph, or None if it is a table."""
    if isinstance(source, Network):
        return source.graph
    if isinstance(source, nx.Graph):
        return source
    if isinstance(source, Mapping):
        return node_link_graph(source)
    if is_network_name(source):
        return named_graph(source, notes)
    if isinstance(source, str | PathLike):
        path = existing_file(source, limits.GRAPH_BYTES)
        if (form := file_format(path)) in ("graphml", "gml", "json"):
            return parse_graph(read_utf8(path, encoding, notes).decode(), form)
    elif not hasattr(source, "columns"):
        raise ValueError(
            f"expected a path, a networkx graph or a DataFrame, not this {type(source).__name__}"
        )
    return None


def _simple_graph(given: nx.Graph, notes: Notes) -> nx.Graph:
    """An undirected copy with one link for each pair of nodes, and a capacity on each link."""
    require_graph_size(len(given), given.number_of_edges())
    if not given:
        raise ValueError("has no nodes")
    graph = nx.Graph()
    graph.add_nodes_from((node, node_attributes(node, it)) for node, it in given.nodes.items())
    unitless: set[str] = set()
    links = [
        (a, b, link_attributes((a, b), it, unitless))
        for a, b, it in given.edges(data=True)
        if a != b
    ]
    notes.read(
        f"{counted(len(given), 'node')} and {counted(given.number_of_edges(), 'link')} given"
    )
    if loops := nx.number_of_selfloops(given):
        notes.assume(f"dropped {counted(loops, 'link')} from a node to itself")
    for name in sorted(unitless):
        notes.assume(f"took the links' {name} to be in {UNITLESS[name]}")

    known = [it["capacity_mbps"] for *_, it in links if "capacity_mbps" in it]
    default_mbps = median(known) if known else DEFAULT_CAPACITY_MBPS
    if missing := len(links) - len(known):
        why = ", the median of the others" if known else ""
        notes.assume(
            f"gave {counted(missing, 'link')} without a capacity {default_mbps:g} Mb/s{why}"
        )

    # Parallel links add up, but the two directions of one link do not.
    one_way_mbps: defaultdict[tuple[Any, Any], float] = defaultdict(float)
    for a, b, attributes in links:
        one_way_mbps[a, b] += attributes.get("capacity_mbps", default_mbps)
        graph.add_edge(a, b, capacity_mbps=max(one_way_mbps[a, b], one_way_mbps.get((b, a), 0)))
        for name in attributes.keys() - {"capacity_mbps"}:
            graph[a][b][name] = min(attributes[name], graph[a][b].get(name, math.inf))
    if parallel := len(links) - len(one_way_mbps):
        notes.assume(f"merged {counted(parallel, 'parallel link')}, summing capacities")
    if given.is_directed():
        notes.assume("made the links two-way, at the capacity of their faster direction")
    return graph


def _connected(graph: nx.Graph, largest_part: bool, notes: Notes) -> nx.Graph:
    parts = list(nx.connected_components(graph))
    largest = max(parts, key=len)
    if cut_off := [node for node in graph if node not in largest]:
        names = listed(map(quoted, cut_off), 5)
        if not largest_part:
            raise ValueError(
                f"is disconnected, in {len(parts):,} parts: no link leads to {names}; "
                "add links, or set largest_part to keep only the largest"
            )
        graph.remove_nodes_from(cut_off)
        notes.assume(f"kept the largest part, without {names}")
    return graph


def _mark(graph: nx.Graph, flag: str, wanted: Any) -> None:
    """Set `flag` on the nodes that an option names, and on no others."""
    if wanted is None:
        return
    by_label = defaultdict(list)
    for node, attributes in graph.nodes.items():
        labels = (attributes[key] for key in ("label", "name") if key in attributes)
        for label in {tidy(str(label)).casefold() for label in labels}:
            by_label[label].append(node)
    by_name = by_label | {tidy(str(node)).casefold(): [node] for node in graph}
    nx.set_node_attributes(graph, False, flag)
    is_list = isinstance(wanted, list | tuple | set | range) and wanted not in graph
    for name in wanted if is_list else [wanted]:
        nodes = [name] if name in graph else by_name.get(tidy(str(name)).casefold(), [])
        if len(nodes) != 1:
            raise ValueError(
                f"{flag}s: {'several nodes are' if nodes else 'no node is'} called {quoted(name)}; "
                f"choose from {listed(map(quoted, nodes or graph))}"
            )
        graph.nodes[nodes[0]][flag] = True


def _fill_roles(graph: nx.Graph, notes: Notes) -> None:
    nodes = graph.nodes
    if not any(it.get("gateway") for it in nodes.values()):
        inner = [node for node in graph if not nodes[node].get("cell")] or list(graph)
        best_linked = sorted(inner, key=graph.degree, reverse=True)[:GATEWAY_CANDIDATES]
        gateway = max(best_linked, key=lambda node: nx.closeness_centrality(graph, node))
        nodes[gateway]["gateway"] = True
        notes.assume(f"made the central node {quoted(gateway)} the gateway (set gateways)")
    if not any(it.get("cell") for it in nodes.values()):
        others = [node for node in graph if not nodes[node].get("gateway")]
        unassigned = [node for node in others if not nodes[node].keys() & {"role", "cell"}]
        cells = unassigned or others or list(graph)
        nx.set_node_attributes(graph, dict.fromkeys(cells, True), "cell")
        notes.assume(f"no node is marked as a cell: made cells of {len(cells):,} (set cells)")


def _fill_delays(graph: nx.Graph, known_m: Mapping[Any, Any], notes: Notes) -> None:
    """From a link's stated length, or else from the distance between its ends."""
    missing = [(a, b) for a, b, delay_ms in graph.edges(data="delay_ms") if delay_ms is None]
    dist_is_km = not known_m or lengths_agree(graph, known_m)
    if any("dist" in graph[a][b] for a, b in missing):
        if not dist_is_km:
            notes.assume("ignored the links' dist, which as km does not fit the positions")
        else:
            (notes.read if known_m else notes.assume)("took the links' dist to be in km")
    for a, b, link in graph.edges(data=True):
        dist = link.pop("dist", None)
        length_km = link.pop("length_km", dist if dist_is_km else None)
        ends_m = [(graph.nodes[end]["x_m"], graph.nodes[end]["y_m"]) for end in (a, b)]
        length_m = math.dist(*ends_m) if length_km is None else 1e3 * length_km
        link.setdefault("delay_ms", HOP_DELAY_MS + FIBRE_DELAY_MS_PER_M * length_m)
    if missing:
        notes.assume(
            f"gave {counted(len(missing), 'link')} without a delay {HOP_DELAY_MS:g} ms "
            f"plus {FIBRE_DELAY_MS_PER_M * 1e3:g} ms a km"
        )
