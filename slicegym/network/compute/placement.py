"""What a placement of core VNFs reserves and costs, and whether it is feasible.

Equations are those of Gholami et al.: it must meet (22), (26) and (27).

A link is reserved for the most users that could be served over it: the slice's provision, or what
the radio of the gNBs behind it allows if that is less. So no minute can overload it.

Helpers that only kernels call are `register_jitable`, which compiles faster than `njit`.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ...support.kernels import kernel

AMF, SMF, UPF = range(3)
"""The core VNFs. Each also names the virtual link that ends at it: from the gNBs, or the AMF."""
VNF_NAMES = ("AMF", "SMF", "UPF")
USER_PLANE, CONTROL_PLANE = range(2)

TOLERANCE = 1e-6

in_place = register_jitable(_nrt=False)
"""For helpers that make no array. Counting references would take most of their time."""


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


class Placement(NamedTuple):
    users: np.ndarray
    """χ_prov of (45), per slice."""
    hosts: np.ndarray
    """x: slice × VNF, as places in the shortlist of servers."""
    ranks: np.ndarray
    """y: slice × VNF, which of the shortest paths the virtual link into that VNF takes."""


@in_place
def reserve(
    utilisation: np.ndarray,
    k: int,
    users: float,
    hosts: np.ndarray,
    ranks: np.ndarray,
    tables: Tables,
) -> None:
    """Add slice k's reservation to each link's `utilisation`."""
    user_mbps, control_mbps = tables.mbps[k, USER_PLANE], tables.mbps[k, CONTROL_PLANE]
    to_upf = tables.reach[k, hosts[UPF], ranks[UPF]]
    to_amf = tables.reach[k, hosts[AMF], ranks[AMF]]
    for link in range(len(utilisation)):
        mbps = user_mbps * min(users, to_upf[link]) + control_mbps * min(users, to_amf[link])
        utilisation[link] += mbps / tables.link_mbps[link]
    amf = len(tables.routes) - len(tables.server_users) + hosts[AMF]
    for hop in range(tables.hops[amf, hosts[SMF], ranks[SMF]]):
        link = tables.routes[amf, hosts[SMF], ranks[SMF], hop]
        utilisation[link] += control_mbps * users / tables.link_mbps[link]


@in_place
def route_ms(utilisation: np.ndarray, source: int, server: int, rank: int, tables: Tables) -> float:
    """η of (20), with propagation."""
    total = 0.0
    for hop in range(tables.hops[source, server, rank]):
        link = tables.routes[source, server, rank, hop]
        total += tables.delay_ms[link] + tables.transmission_ms * utilisation[link]
    return total


@in_place
def meets_limit(
    utilisation: np.ndarray,
    k: int,
    plane: int,
    hosts: np.ndarray,
    ranks: np.ndarray,
    tables: Tables,
) -> bool:
    """Whether one plane of slice k meets its latency limit (22) from every gNB."""
    gnbs = len(tables.routes) - len(tables.server_users)
    left_ms, vnf = tables.budget_ms[k, plane] + TOLERANCE, UPF if plane == USER_PLANE else AMF
    if left_ms == np.inf:
        return True
    if plane == CONTROL_PLANE:
        left_ms -= route_ms(utilisation, gnbs + hosts[AMF], hosts[SMF], ranks[SMF], tables)
    for gnb in range(gnbs):
        if route_ms(utilisation, gnb, hosts[vnf], ranks[vnf], tables) > left_ms:
            return False
    return True


@in_place
def is_timely(
    utilisation: np.ndarray, k: int, hosts: np.ndarray, ranks: np.ndarray, tables: Tables
) -> bool:
    timely = True
    for plane in range(2):
        timely &= meets_limit(utilisation, k, plane, hosts, ranks, tables)
    return timely


@kernel
def is_feasible(placement: Placement, tables: Tables) -> bool:
    users, hosts, ranks = placement
    room, utilisation = tables.server_users.copy(), np.zeros(len(tables.link_mbps))
    for k in range(len(users)):
        reserve(utilisation, k, users[k], hosts[k], ranks[k], tables)
        for server in hosts[k]:
            room[server] -= users[k]
            if room[server] < -TOLERANCE:
                return False
    for share in utilisation:
        if share > 1 + TOLERANCE:
            return False
    for k in range(len(users)):  # noqa: SIM110
        if not is_timely(utilisation, k, hosts[k], ranks[k], tables):
            return False
    return True


@kernel
def mean_hops(shares: np.ndarray, tables: Tables) -> np.ndarray:
    """Slice × server × rank: the hops from a user's gNB, for `shares` as slice × gNB."""
    hops = np.zeros((len(shares), tables.hops.shape[1], tables.hops.shape[2]))
    for k, server, rank in np.ndindex(hops.shape):
        for gnb in range(shares.shape[1]):
            hops[k, server, rank] += shares[k, gnb] * tables.hops[gnb, server, rank]
    return hops


@in_place
def servers_opened(amf: int, smf: int, upf: int) -> int:
    """The sum of one slice's x_j^k in (12)."""
    return 1 + (smf != amf) + (upf != amf and upf != smf)


@in_place
def vnf_costs(
    k: int,
    vnf: int,
    users: float,
    hosts: np.ndarray,
    rank: int,
    hops: np.ndarray,
    previous: np.ndarray,
    tables: Tables,
) -> tuple[float, float, float]:
    """What one VNF costs in CPU (10), in bandwidth to reach it (11), and to move."""
    server, amf = hosts[vnf], len(tables.routes) - len(tables.server_users) + hosts[AMF]
    distance = tables.hops[amf, server, rank] if vnf == SMF else hops[k, server, rank]
    mbps = users * tables.mbps[k, USER_PLANE if vnf == UPF else CONTROL_PLANE]
    moved = (previous[k, vnf] >= 0) & (previous[k, vnf] != server)
    return (
        users * tables.server_price[server],
        tables.bandwidth_cost * mbps * distance,
        tables.move_cost * moved,
    )


@kernel
def costs(
    placement: Placement, hops: np.ndarray, previous: np.ndarray, tables: Tables
) -> tuple[float, float, float]:
    """The costs of servers (10), of bandwidth (11), and of moves from the `previous` hosts."""
    users, hosts, ranks = placement
    servers = bandwidth = moves = 0.0
    for k in range(len(users)):
        servers += tables.server_cost * servers_opened(hosts[k, AMF], hosts[k, SMF], hosts[k, UPF])
        for vnf in range(3):
            parts = vnf_costs(k, vnf, users[k], hosts[k], ranks[k, vnf], hops, previous, tables)
            servers, bandwidth, moves = servers + parts[0], bandwidth + parts[1], moves + parts[2]
    return servers, bandwidth, moves


@kernel
def staying_put(
    users: np.ndarray, hosts: np.ndarray, hops: np.ndarray, tables: Tables
) -> tuple[np.ndarray, np.ndarray]:
    """Per slice, if no VNF moves: one more user's cost, and the multiple of `users` that fits.

    Before the first placement, all VNFs are priced on the cheapest server, with unlimited room.
    """
    price, headroom = np.zeros(len(users)), np.full(len(users), np.inf)
    hosted = np.zeros(len(tables.server_users))
    for k, vnf in np.ndindex(hosts.shape):
        hosted[hosts[k, vnf]] += users[k]
    for k, vnf in np.ndindex(hosts.shape):
        if hosts[k, vnf] < 0:
            cheapest = np.full(3, tables.server_price.argmin())
            price[k] += sum(vnf_costs(k, vnf, 1.0, cheapest, 0, hops, hosts, tables))
        else:
            price[k] += sum(vnf_costs(k, vnf, 1.0, hosts[k], 0, hops, hosts, tables))
            room = tables.server_users[hosts[k, vnf]]
            headroom[k] = min(headroom[k], room / hosted[hosts[k, vnf]])
    return price, headroom
