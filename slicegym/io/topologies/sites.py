"""A table of cell sites, and a backhaul to join them."""

import re
import warnings
from typing import Any

import networkx as nx
import numpy as np
from scipy.cluster.vq import kmeans2, vq

from .. import limits
from ..messages import Notes, counted, quoted
from ..tables.fields import tidy
from ..tables.numeric import parse_numbers
from ..tables.table import Table
from .attributes import NODE_NUMBERS, TRUTH, node_attributes, standard_name

ACCESS_MBPS = 10_000.0
AGGREGATION_MBPS = 100_000.0
ID_NAMES = (r"(site|node|cell|station|bs)?_?id", r"site|node|station", r"(site_?|cell_?)?name")
COORDINATES = ({"latitude", "longitude"}, {"x_m", "y_m"}, {"x", "y"})


def site_nodes(table: Table, chosen: dict[str, Any], decimal: str | None, notes: Notes) -> nx.Graph:
    """A node for each site, with no links yet. `chosen` holds the user's choice of columns."""
    limits.require_at_most(limits.NODES, len(table), "sites")
    table = table.without_valueless_rows()
    columns = _find_columns(table, chosen)
    numeric = [name for name in columns if name in NODE_NUMBERS]
    numbers = parse_numbers(table, [columns[name] for name in numeric], decimal, notes)
    fields = dict(zip(numeric, numbers.T.tolist(), strict=True))
    fields |= {
        name: table.columns[i].to_pylist() for name, i in columns.items() if name not in fields
    }
    notes.read(
        "sites: " + ", ".join(f"{k} from column {table.label(i)}" for k, i in columns.items())
    )
    if "site" in columns:
        table.require_filled(columns["site"], "site")
    ids = [tidy(str(site)) for site in fields.pop("site", range(len(table)))]

    graph = nx.Graph()
    for row, site in enumerate(ids):
        place = f"{table.row_word} {table.row_numbers[row]}"
        try:
            attributes = node_attributes(site, {name: it[row] for name, it in fields.items()})
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        if site not in graph:
            graph.add_node(site, **{"cell": True} | attributes)
        elif any(attributes.get(k) != graph.nodes[site].get(k) for k in set().union(*COORDINATES)):
            raise ValueError(
                f"{place}: site {quoted(site)} comes again at another position; "
                "set site to a column of distinct ids"
            )
    if again := len(ids) - len(graph):
        notes.assume(f"kept each site's first row, and skipped {counted(again, 'other')}")
    return graph


def _find_columns(table: Table, chosen: dict[str, Any]) -> dict[str, int]:
    names = [standard_name(name) for name in table.names]
    columns = {name: table.find(name, it)[0] for name, it in chosen.items() if it is not None}
    for i, name in enumerate(names):
        is_flag = name == "cell" and {field.lower() for field in table.sample(i)} <= TRUTH.keys()
        if i not in columns.values() and (name in (*NODE_NUMBERS, "gateway", "role") or is_flag):
            columns.setdefault(name, i)
    for pattern in (*ID_NAMES, "cell"):
        for i, name in enumerate(names):
            if re.fullmatch(pattern, name) and i not in columns.values():
                columns.setdefault("site", i)
    if not any(pair <= columns.keys() for pair in COORDINATES):
        raise ValueError(
            "a table of sites needs columns latitude and longitude, or x_m and y_m; "
            f"set latitude and longitude to two of {table.labels(range(len(names)))}"
        )
    return columns


def add_backhaul(graph: nx.Graph, positions: dict[Any, np.ndarray], notes: Notes) -> None:
    """Link each site to the nearest of about √n hubs, and the hubs in a ring and to a gateway."""
    if not positions:
        raise ValueError("no site has coordinates")
    sites, points = list(positions), np.array(list(positions.values()))
    gateways = [i for i, site in enumerate(sites) if graph.nodes[site].get("gateway")]
    if not gateways:
        gateways = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())]
        graph.nodes[sites[gateways[0]]]["gateway"] = True
        notes.assume(
            f"made the central site {quoted(sites[gateways[0]])} the gateway (set gateways)"
        )

    hubs = np.union1d(_cluster_centres(points), gateways)
    bearings = np.arctan2(*(points[hubs] - points[gateways[0]]).T)
    ring = hubs[np.argsort(bearings, kind="stable")]
    access = enumerate(hubs[vq(points, points[hubs])[0]])
    uplinks = zip(hubs, np.take(gateways, vq(points[hubs], points[gateways])[0]), strict=True)
    aggregation = [*uplinks, *zip(ring, np.roll(ring, 1), strict=True)]
    for pairs, capacity_mbps in ((access, ACCESS_MBPS), (aggregation, AGGREGATION_MBPS)):
        links = ((sites[a], sites[b]) for a, b in pairs if a != b)
        graph.add_edges_from(links, capacity_mbps=capacity_mbps)
    strays = [(site, sites[gateways[0]]) for site in graph if site not in positions]
    graph.add_edges_from(strays, capacity_mbps=ACCESS_MBPS)
    notes.assume(
        f"generated a backhaul: {ACCESS_MBPS / 1e3:g} Gb/s from each site to one of "
        f"{counted(len(hubs), 'hub')}, {AGGREGATION_MBPS / 1e3:g} Gb/s between hubs"
    )


def _cluster_centres(points: np.ndarray) -> np.ndarray:
    """The points nearest the centres of √n clusters, whatever the order of the points."""
    west_to_east = np.lexsort(points.T[::-1])
    count = int(np.sqrt(len(points)))
    seeds = points[west_to_east[(2 * np.arange(count) + 1) * len(points) // (2 * count)]]
    with warnings.catch_warnings(action="ignore"):  # A cluster may end up empty.
        centres, _ = kmeans2(points, seeds, iter=20, minit="matrix")
    return vq(centres, points)[0]
