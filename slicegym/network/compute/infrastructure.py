"""A network as chains are booked on it (Luu et al.): a tree of servers, with radio at its cells."""

import numpy as np

from ..builders import tree
from ..graph import Network
from ..transport.routes import spanning_tree
from .chains import RADIO
from .servers import Hardware

LEAF = {"cpu": 2.0, "memory_gb": 1.25}
HARDWARE = Hardware(
    by_tier=(
        {"cpu": 64.0, "memory_gb": 240.0},
        {"cpu": 16.0, "memory_gb": 32.0},
        {"cpu": 4.0, "memory_gb": 4.0},
    ),
    at_cells=LEAF,
)
"""Central, regional and edge nodes, and leaves."""
LEVEL_LINK_MBPS = (100_000.0, 10_000.0, 10_000.0)
LEAF_RADIO_MBPS = 2000.0


def fat_tree(regions: int) -> Network:
    """Fig. 6, for two regions. The central node grows with their number."""
    leaf = LEAF | {"cell": True, "radio_mbps": LEAF_RADIO_MBPS}
    nodes = [HARDWARE.sizes(0, regions / 2), HARDWARE.sizes(1), HARDWARE.sizes(2), leaf]
    links = [{"capacity_mbps": mbps, "delay_ms": 1.0} for mbps in LEVEL_LINK_MBPS]
    return Network(tree((regions, 2, 2), nodes, links))


class ServerTree:
    """Slices may book `bookable_share` of each capacity. Background services keep the rest."""

    def __init__(self, network: Network, bookable_share: float) -> None:
        self.network, self.tree = network, spanning_tree(network)
        radio_mbps = np.zeros(len(network.nodes))
        radio_mbps[network.cells] = network.resource("radio_mbps", LEAF_RADIO_MBPS, network.cells)
        if not radio_mbps.any():
            raise ValueError("topology: every cell has a radio_mbps of 0")
        link_gbps = np.append(network.capacity_mbps, 0.0)[self.tree.link] / 1000
        self.capacity = np.column_stack(
            [HARDWARE.capacity(network), radio_mbps / 1000, link_gbps, link_gbps]
        )
        """a_n and a_b, as node × resource."""
        self.bookable = bookable_share * self.capacity
        self.radio_gbps = float(self.bookable[:, RADIO].sum())
