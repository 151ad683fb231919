"""Regular topologies that the papers' networks are made from."""

from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np

from .graph import Network


def hexagonal_sites(count: int, spacing_m: float) -> np.ndarray:
    """The `count` points of a hexagonal lattice nearest the origin: 1, 7 and 19 fill rings."""
    reach = int(np.sqrt(count)) + 1
    i, j = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    points = np.column_stack([i + j / 2, j * np.sqrt(3) / 2])
    order = np.lexsort((np.arctan2(points[:, 1], points[:, 0]), i * i + i * j + j * j))
    return spacing_m * points[order[:count]]


def hexagonal_ran(sites: int, spacing_m: float, sectors: int = 3, **resources: float) -> Network:
    """Sites on a hexagonal lattice, whose sectors face neighbouring sites so that they tile."""
    graph = nx.Graph()
    graph.add_node("gateway", x_m=0.0, y_m=0.0, gateway=True)
    for site, (x_m, y_m) in enumerate(hexagonal_sites(sites, spacing_m)):
        for sector in range(sectors):
            name = f"cell {site}.{sector}"
            bearing = 360 * sector / sectors if sectors > 1 else np.nan
            graph.add_node(name, x_m=x_m, y_m=y_m, cell=True, azimuth_deg=bearing, **resources)
            graph.add_edge("gateway", name, capacity_mbps=10_000.0, delay_ms=1.0)
    return Network(graph)


def tree(
    fan_out: Sequence[int],
    nodes: Sequence[Mapping[str, float]],
    links: Sequence[Mapping[str, float]],
) -> nx.Graph:
    """A tree under one gateway, to be extended or made a `Network`.

    Level k has the attributes `nodes[k]`. Each of its nodes has `fan_out[k]` children, joined by
    links with the attributes `links[k]`. Node `(k, i)` is the i-th of level k.
    """
    graph = nx.Graph()
    widths = np.cumprod([1, *fan_out]).tolist()
    for level, width in enumerate(widths):
        for i in range(width):
            x_m = 1000.0 * widths[-1] * (i + 0.5) / width
            graph.add_node((level, i), x_m=x_m, y_m=-1000.0 * level, **nodes[level])
            if level:
                graph.add_edge((level - 1, i // fan_out[level - 1]), (level, i), **links[level - 1])
    graph.nodes[0, 0]["gateway"] = True
    return graph
