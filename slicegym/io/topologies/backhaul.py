"""A backhaul to join a list of sites."""

import warnings
from typing import Any

import networkx as nx
import numpy as np
from scipy.cluster.vq import kmeans2, vq

from ..messages import Notes, counted, quoted

ACCESS_MBPS = 10_000.0
AGGREGATION_MBPS = 100_000.0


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
