"""What a placement reserves and costs, and whether it meets (22), (26) and (27).

A link is reserved for the most users that could be served over it: the slice's provision, or what
the radio of the gNBs behind it allows if that is less. So no minute can overload it.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from .substrate import AMF, CONTROL_PLANE, SMF, UPF, USER_PLANE, Tables

TOLERANCE = 1e-6


class Placement(NamedTuple):
    users: np.ndarray
    """χ_prov of (45), per slice."""
    hosts: np.ndarray
    """x: slice × VNF, as places in the shortlist of servers."""
    ranks: np.ndarray
    """y: slice × VNF, which of the shortest paths the virtual link into that VNF takes."""


@njit(cache=True)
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


@njit(cache=True, inline="always")
def route_ms(utilisation: np.ndarray, source: int, server: int, rank: int, tables: Tables) -> float:
    """η of (20), with propagation."""
    total = 0.0
    for hop in range(tables.hops[source, server, rank]):
        link = tables.routes[source, server, rank, hop]
        total += tables.delay_ms[link] + tables.transmission_ms * utilisation[link]
    return total


@njit(cache=True)
def is_timely(
    utilisation: np.ndarray, k: int, hosts: np.ndarray, ranks: np.ndarray, tables: Tables
) -> bool:
    """Whether slice k meets both latency limits (22) from every gNB."""
    gnbs = len(tables.routes) - len(tables.server_users)
    for plane, vnf in ((USER_PLANE, UPF), (CONTROL_PLANE, AMF)):
        left_ms = tables.budget_ms[k, plane] + TOLERANCE
        if left_ms == np.inf:
            continue
        if plane == CONTROL_PLANE:
            left_ms -= route_ms(utilisation, gnbs + hosts[AMF], hosts[SMF], ranks[SMF], tables)
        for gnb in range(gnbs):
            if route_ms(utilisation, gnb, hosts[vnf], ranks[vnf], tables) > left_ms:
                return False
    return True


@njit(cache=True)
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


@njit(cache=True)
def mean_hops(shares: np.ndarray, tables: Tables) -> np.ndarray:
    """Slice × server × rank: the hops from a user's gNB, for `shares` as slice × gNB."""
    hops = np.zeros((len(shares), tables.hops.shape[1], tables.hops.shape[2]))
    for k, server, rank in np.ndindex(hops.shape):
        for gnb in range(shares.shape[1]):
            hops[k, server, rank] += shares[k, gnb] * tables.hops[gnb, server, rank]
    return hops


@njit(cache=True, inline="always")
def slice_costs(
    k: int,
    users: float,
    hosts: np.ndarray,
    ranks: np.ndarray,
    hops: np.ndarray,
    previous: np.ndarray,
    tables: Tables,
) -> tuple[float, float, float]:
    """Slice k's costs of servers (10), of bandwidth (11), and of moves from `previous` hosts."""
    amf, smf, upf = hosts[AMF], hosts[SMF], hosts[UPF]
    opened = 1 + (smf != amf) + (upf != amf and upf != smf)
    price = tables.server_price[amf] + tables.server_price[smf] + tables.server_price[upf]
    between = tables.hops[len(tables.routes) - len(tables.server_users) + amf, smf, ranks[SMF]]
    mbps_hops = tables.mbps[k, USER_PLANE] * hops[k, upf, ranks[UPF]]
    mbps_hops += tables.mbps[k, CONTROL_PLANE] * (hops[k, amf, ranks[AMF]] + between)
    moves = 0
    for vnf in range(len(hosts)):
        moves += previous[k, vnf] >= 0 and previous[k, vnf] != hosts[vnf]
    return (
        tables.server_cost * opened + users * price,
        tables.bandwidth_cost * users * mbps_hops,
        tables.move_cost * moves,
    )


@njit(cache=True)
def costs(
    placement: Placement, hops: np.ndarray, previous: np.ndarray, tables: Tables
) -> tuple[float, float, float]:
    """`slice_costs`, summed over the slices."""
    users, hosts, ranks = placement
    servers = bandwidth = moves = 0.0
    for k in range(len(users)):
        parts = slice_costs(k, users[k], hosts[k], ranks[k], hops, previous, tables)
        servers, bandwidth, moves = servers + parts[0], bandwidth + parts[1], moves + parts[2]
    return servers, bandwidth, moves


@njit(cache=True)
def observed_latency(
    served: np.ndarray, placement: Placement, tables: Tables
) -> tuple[np.ndarray, float]:
    """What links add for the worst gNB that serves anyone, as minute × slice × plane.

    `served` is minute × slice × gNB. The second result is the highest utilisation of any link.
    """
    minutes, slices, gnbs = served.shape
    _, hosts, ranks = placement
    latency_ms, peak = np.zeros((minutes, slices, 2)), 0.0
    for t in range(minutes):
        utilisation = np.zeros(len(tables.link_mbps))
        for k, gnb in np.ndindex(slices, gnbs):
            for vnf in range(len(hosts[k])):
                source = gnbs + hosts[k, AMF] if vnf == SMF else gnb
                mbps = (
                    served[t, k, gnb] * tables.mbps[k, USER_PLANE if vnf == UPF else CONTROL_PLANE]
                )
                for hop in range(tables.hops[source, hosts[k, vnf], ranks[k, vnf]]):
                    link = tables.routes[source, hosts[k, vnf], ranks[k, vnf], hop]
                    utilisation[link] += mbps / tables.link_mbps[link]
                    peak = max(peak, utilisation[link])
        for k in range(slices):
            amf = gnbs + hosts[k, AMF]
            onward_ms = route_ms(utilisation, amf, hosts[k, SMF], ranks[k, SMF], tables)
            for gnb in range(gnbs):
                if served[t, k, gnb] > 0:
                    to_upf = route_ms(utilisation, gnb, hosts[k, UPF], ranks[k, UPF], tables)
                    to_amf = route_ms(utilisation, gnb, hosts[k, AMF], ranks[k, AMF], tables)
                    worst = latency_ms[t, k]
                    worst[USER_PLANE] = max(worst[USER_PLANE], to_upf)
                    worst[CONTROL_PLANE] = max(worst[CONTROL_PLANE], to_amf + onward_ms)
    return latency_ms, peak
