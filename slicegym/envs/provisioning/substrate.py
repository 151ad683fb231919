"""The servers, gNBs and routes that slices are placed on, compiled to tables."""

import warnings
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...network import DefaultsWarning, Network
from ...network.builders import tree
from ...network.transport.routes import route_table
from .config import ProvisioningConfig

AMF, SMF, UPF = range(3)
"""The core VNFs. Each also names the virtual link that ends at it: from the gNBs, or the AMF."""
VNF_NAMES = ("AMF", "SMF", "UPF")
USER_PLANE, CONTROL_PLANE = range(2)

MAX_NODES = 500
TIER_CPU = np.array([72.0, 36.0, 18.0])
GNB_BLOCKS = 2730.0
REGION_M = np.array([10_000.0, 5_000.0])


class Tables(NamedTuple):
    """What the kernels need. A source is a gNB or, counting on after them, a server."""

    server_users: np.ndarray
    """Per server: the users, summed over its VNFs, that (26) allows."""
    server_price: np.ndarray
    """Per server: what one VNF costs for one user."""
    routes: np.ndarray
    """Source × server × rank × hop: link indices, padded with -1."""
    hops: np.ndarray
    """Source × server × rank."""
    reach: np.ndarray
    """Slice × server × rank × link: the most users that the gNBs routed over it can serve."""
    link_mbps: np.ndarray
    delay_ms: np.ndarray
    mbps: np.ndarray
    """Slice × plane, per user."""
    budget_ms: np.ndarray
    """Slice × plane: the latency that links may add, or infinity if they never could."""
    transmission_ms: float
    server_cost: float
    bandwidth_cost: float
    move_cost: float


def paper_network(regions: int) -> tuple[Network, np.ndarray]:
    """Fig. 2 for two regions, and its area's corners. Servers and backhaul grow with regions."""
    scale = regions / 2
    graph = tree(
        (regions, 2),
        [{"cpu": c, "storage_gb": 2 * c, "memory_gb": 4 * c} for c in scale * TIER_CPU],
        [{"capacity_mbps": 2000.0 * scale, "delay_ms": delay} for delay in (1.0, 0.5)],
    )
    divisors = [n for n in range(1, regions + 1) if regions % n == 0]
    across = min(divisors, key=lambda n: abs(np.log(2 * n * n / regions)))
    for region, i in np.ndindex(regions, 3):
        x_m, y_m = REGION_M * (region % across + (i + 0.5) / 3, region // across + 0.5)
        name = f"gNB {3 * region + i}"
        graph.add_node(name, x_m=x_m, y_m=y_m, cell=True, resource_blocks=GNB_BLOCKS)
        edge = 2 * region + (i + region % 2) // 2
        graph.add_edge((2, edge), name, capacity_mbps=1000.0, delay_ms=0.25)
    return Network(graph), np.array([(0, 0), REGION_M * (across, regions // across)])


class Substrate:
    def __init__(self, config: ProvisioningConfig) -> None:
        network, area_m = (
            (config.topology, None) if config.topology else paper_network(config.regions)
        )
        if len(network.nodes) > MAX_NODES:
            raise ValueError(
                f"topology: {len(network.nodes)} nodes are too many; the limit is {MAX_NODES}"
            )
        self.network, self.area_m = network, area_m
        slices, gnbs = config.slices, network.cells
        self.blocks = network.resource("resource_blocks", GNB_BLOCKS, gnbs)
        self.blocks_per_user = np.array([s.blocks_per_user for s in slices])
        self.radio_users = np.outer([s.radio_cap / s.blocks_per_user for s in slices], self.blocks)
        """Slice × gNB: the most users that (25) lets it serve."""
        self.limit_ms = np.array(
            [(s.user_plane_limit_ms, s.control_plane_limit_ms) for s in slices]
        )
        self.processing_ms = config.processing_ms * np.array([2.0, 3.0])

        self.servers, users, price = _shortlist(network, config)
        """The nodes that may host VNFs."""
        sources = [*gnbs.tolist(), *self.servers.tolist()]
        routes = route_table(network, sources, self.servers.tolist(), config.paths)
        mbps = np.array([(s.user_plane_mbps, s.control_plane_mbps) for s in slices])
        # Its axes are gNB × server × rank × link. A spare last link takes the padding.
        crosses = np.zeros((len(gnbs), *routes.shape[1:3], len(network.links) + 1), bool)
        np.put_along_axis(crosses, routes[: len(gnbs)], True, axis=3)
        crosses = crosses[..., :-1]
        self._spare_thin_links(crosses[:, users.argmax()], mbps.sum(axis=1), config)
        self.tables = Tables(
            server_users=users,
            server_price=price,
            routes=routes,
            hops=(routes >= 0).sum(axis=3),
            reach=np.tensordot(self.radio_users, crosses, 1),
            link_mbps=network.capacity_mbps,
            delay_ms=network.delay_ms,
            mbps=mbps,
            budget_ms=self._budgets(routes, config),
            transmission_ms=config.transmission_ms,
            server_cost=config.server_cost,
            bandwidth_cost=config.bandwidth_cost,
            move_cost=config.move_cost,
        )

    def _spare_thin_links(
        self, crosses: np.ndarray, mbps: np.ndarray, config: ProvisioningConfig
    ) -> None:
        """Cap the gNBs behind links that the mean demand overfills on its way to the top server.

        One such link would otherwise hold back every slice's whole provision. Half of it is split
        evenly among the slices and those gNBs. `crosses` is gNB × rank × link.
        """
        capacity = self.network.capacity_mbps
        users = np.reshape([service.users for service in config.slices], (-1, 1, 1))
        load = np.tensordot(mbps, np.minimum(users, np.tensordot(self.radio_users, crosses, 1)), 1)
        rank = (load > capacity).sum(axis=1).argmin()
        thin = np.flatnonzero(load[rank] > capacity)
        for link in thin:
            behind = crosses[:, rank, link]
            most = capacity[link] / (2 * len(mbps) * behind.sum() * np.maximum(mbps, 1e-9))
            self.radio_users[:, behind] = np.minimum(self.radio_users[:, behind], most[:, None])
        if len(thin):
            warnings.warn(
                f"topology: {len(thin)} links are too thin for the slices' mean demand; "
                "capping the users of the gNBs behind them",
                DefaultsWarning,
                stacklevel=2,
            )

    def _budgets(self, routes: np.ndarray, config: ProvisioningConfig) -> np.ndarray:
        """The limits of (22) less processing, raised where no server could meet them in use."""
        gnbs = len(self.blocks)

        def route_ms(utilisation: float) -> np.ndarray:
            link_ms = self.network.delay_ms + utilisation * config.transmission_ms
            return np.append(link_ms, 0.0)[routes].sum(axis=3)

        budget_ms, full_ms = self.limit_ms - self.processing_ms, route_ms(1.0)
        out_of_reach = budget_ms < route_ms(0.25)[:gnbs, :, 0].max(axis=0).min()
        budget_ms[out_of_reach] = full_ms[:gnbs, :, 0].max(axis=0).min()
        for k, plane in np.argwhere(out_of_reach):
            warnings.warn(
                f"topology: no server is near enough to every gNB for {config.slices[k].name}'s "
                f"{('user', 'control')[plane]}-plane limit of {self.limit_ms[k, plane]:g} ms; "
                f"placing for {budget_ms[k, plane] + self.processing_ms[plane]:.3g} ms",
                DefaultsWarning,
                stacklevel=2,
            )
        worst_ms = full_ms[:gnbs].max() + np.array([0.0, full_ms[gnbs:].max()])
        return np.where(budget_ms < worst_ms, budget_ms, np.inf)


def _shortlist(
    network: Network, config: ProvisioningConfig
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The servers, with their room and price: in turn the largest, most central and cheapest."""
    nodes = np.arange(len(network.nodes))
    core = np.union1d(np.setdiff1d(nodes, network.cells), network.gateways)
    if len(core) >= len(VNF_NAMES):
        nodes = np.union1d(core, np.flatnonzero([c for _, c in network.graph.nodes("cpu", 0)]))
    tier = network.tier[nodes]
    cpu = network.resource("cpu", TIER_CPU[np.minimum(tier, 2)], nodes)
    storage_gb = network.resource("storage_gb", 2 * cpu, nodes)
    memory_gb = network.resource("memory_gb", 4 * cpu, nodes)
    users = (np.column_stack([cpu, storage_gb, memory_gb]) / config.resources_per_user).min(axis=1)
    price = config.resources_per_user[0] * np.take(config.cpu_costs, tier, mode="clip")
    usable = np.flatnonzero(users).tolist()
    if not usable:
        raise ValueError("topology: no node has cpu, storage_gb and memory_gb above 0")

    def farthest_gnb_ms(i: int) -> float:
        delay_ms = nx.single_source_dijkstra_path_length(
            network.indexed, nodes[i], weight="delay_ms"
        )
        return max(delay_ms[gnb] for gnb in network.cells)

    farthest_ms = {i: farthest_gnb_ms(i) for i in usable}
    rankings = (
        sorted(usable, key=lambda i: (-users[i], farthest_ms[i])),
        sorted(usable, key=lambda i: (farthest_ms[i], -users[i])),
        sorted(usable, key=lambda i: (price[i], -users[i], farthest_ms[i])),
    )
    chosen = sorted(list(dict.fromkeys(np.column_stack(rankings).flat))[: config.max_servers])
    return nodes[chosen], users[chosen], price[chosen]
