"""The provider's network: what can be booked on it, and whether a plan fits."""

import numpy as np

from ...network import Network
from ...network.builders import tree
from ...network.transport.routes import spanning_tree
from .chains import RADIO
from .config import ReservationConfig
from .guarantees import bookable_share
from .placer import place
from .plans import TOLERANCE, Booking, Need, Prices, assess
from .world import Request

MAX_NODES = 1000

# Central, regional, edge and leaf nodes.
LEVEL_CPU = np.array([64.0, 16.0, 4.0, 2.0])
LEVEL_MEMORY_GB = np.array([240.0, 32.0, 4.0, 1.25])
LEVEL_LINK_MBPS = (100_000.0, 10_000.0, 10_000.0)
LEAF_RADIO_MBPS = 2000.0


def fat_tree(regions: int) -> Network:
    """Fig. 6, for two regions. The central node grows with their number."""
    scale = np.array([regions / 2, 1, 1, 1])
    sizes = zip(scale * LEVEL_CPU, scale * LEVEL_MEMORY_GB, strict=True)
    nodes = [{"cpu": cpu, "memory_gb": memory_gb} for cpu, memory_gb in sizes]
    nodes[-1] |= {"cell": True, "radio_mbps": LEAF_RADIO_MBPS}
    links = [{"capacity_mbps": mbps, "delay_ms": 1.0} for mbps in LEVEL_LINK_MBPS]
    return Network(tree((regions, 2, 2), nodes, links))


class Infrastructure:
    def __init__(self, config: ReservationConfig) -> None:
        self.network = network = config.topology or fat_tree(config.regions)
        if len(network.nodes) > MAX_NODES:
            raise ValueError(
                f"topology: {len(network.nodes)} nodes are too many; the limit is {MAX_NODES}"
            )
        self.tree = spanning_tree(network)
        level = np.minimum(network.tier, 2)
        level[np.setdiff1d(network.cells, network.gateways)] = 3
        radio_mbps = np.zeros(len(level))
        radio_mbps[network.cells] = network.resource("radio_mbps", LEAF_RADIO_MBPS, network.cells)
        if not radio_mbps.any():
            raise ValueError("topology: every cell has a radio_mbps of 0")
        link_gbps = np.append(network.capacity_mbps, 0.0)[self.tree.link] / 1000
        self.capacity = np.column_stack(
            [
                network.resource("cpu", LEVEL_CPU[level]),
                network.resource("memory_gb", LEVEL_MEMORY_GB[level]),
                radio_mbps / 1000,
                link_gbps,
                link_gbps,
            ]
        )
        """a_n and a_b, as node × resource."""
        self.bookable = bookable_share(config) * self.capacity
        self.radio_gbps = float(self.bookable[:, RADIO].sum())
        self.prices = Prices(config.resource_cost, config.node_cost, config.adaptation_cost)
        self._kinds = [(kind.instance_sizes(), kind.link_gbps) for kind in config.slice_types]

    def need(self, request: Request) -> Need:
        return Need(*self._kinds[request.kind], np.array(request.chains), np.array(request.links))

    def quote(self, request: Request, free: np.ndarray) -> Booking | None:
        """The greedy placer's booking, within what is `free` in the request's slots."""
        need = self.need(request)
        plan = place(np.array(free), need, self.tree, self.prices)
        return assess(plan, need, self.tree, self.prices) if len(plan) else None

    def check(self, request: Request, plan: np.ndarray, free: np.ndarray) -> Booking | None:
        """The booking that `plan` makes, or None unless it meets (26), (33), (37) and (38)."""
        need = self.need(request)
        if (plan.sum(axis=1) != need.chains[:, None]).any():
            return None
        booking = assess(np.array(plan, np.int64, order="C"), need, self.tree, self.prices)
        return booking if (booking.usage <= free + 2 * TOLERANCE).all() else None


def room(free: np.ndarray, size: np.ndarray) -> np.ndarray:
    """How many instances of `size` fit in `free`, whose last axis is the resource."""
    held = np.flatnonzero(size)
    fits = (free[..., held] + TOLERANCE) / size[held]
    return np.floor(fits.min(axis=-1, initial=1e9)).clip(0)
