"""What a plan of chains uses and costs.

A plan is κ of Luu et al.'s (18): instances as slot × node × VNF.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels import kernel
from ..transport.routes import SpanningTree
from .chains import DOWNLINK, RADIO, UPLINK


class Need(NamedTuple):
    """A request, as the kernels take it."""

    sizes: np.ndarray
    """VNF × (CPU, memory, radio) of one instance."""
    link_gbps: float
    chains: np.ndarray
    links: np.ndarray


class Prices(NamedTuple):
    resource: float
    node: float
    adaptation: float


class Booking(NamedTuple):
    """A plan, with what follows from it."""

    plan: np.ndarray
    usage: np.ndarray
    """Slot × node × resource."""
    resource_cost: float
    node_cost: float
    adaptation_cost: float
    added_instances: int
    """The sum of y in (49). Those of the first slot count too."""

    @property
    def cost(self) -> float:
        return self.resource_cost + self.node_cost + self.adaptation_cost


@kernel
def assess(plan: np.ndarray, need: Need, tree: SpanningTree, prices: Prices) -> Booking:
    """Route a plan's virtual links by (26), and price it by (41) to (44)."""
    slots, nodes, vnfs = plan.shape
    usage = np.zeros((slots, nodes, DOWNLINK + 1))
    surplus = np.zeros(nodes, np.int64)
    resources, nodes_used, added = 0.0, 0, 0
    for t in range(slots):
        for i in range(nodes):
            used = False
            for v in range(vnfs):
                if plan[t, i, v]:
                    used = True
                    added += max(plan[t, i, v] - (plan[t - 1, i, v] if t else 0), 0)
                    for n in range(RADIO + 1):
                        usage[t, i, n] += plan[t, i, v] * need.sizes[v, n]
                        resources += plan[t, i, v] * need.sizes[v, n]
            nodes_used += used
        for v in range(vnfs - 1):
            # On a tree, a link carries what the nodes below it send and do not receive.
            for i in range(nodes):
                surplus[i] = plan[t, i, v] - plan[t, i, v + 1]
            hops = 0
            for node in tree.upwards[:-1]:
                flow = int(surplus[node])
                usage[t, node, UPLINK if flow > 0 else DOWNLINK] += abs(flow) * need.link_gbps
                hops += abs(flow)
                surplus[tree.parent[node]] += flow
            resources += max(hops, need.links[t]) * need.link_gbps  # Loop-backs make up (34).
    return Booking(
        plan,
        usage,
        prices.resource * resources,
        prices.node * nodes_used,
        prices.adaptation * added,
        added,
    )
