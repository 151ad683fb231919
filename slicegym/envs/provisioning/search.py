"""The cheapest placement on shortest paths, by branch and bound over each slice's options."""

import numpy as np
from numba.extending import register_jitable

from ...network.compute.placement import (
    AMF,
    CONTROL_PLANE,
    SMF,
    TOLERANCE,
    UPF,
    USER_PLANE,
    Placement,
    Tables,
    in_place,
    is_timely,
    meets_limit,
    reserve,
    servers_opened,
    vnf_costs,
)
from ...support.kernels import kernel

BACK_OFF = 0.95
"""Scales a provision that cannot be placed, again and again until it can."""
MAX_BRANCHES = 20_000
"""Ends a search early. The default network needs far fewer."""


def place(users: np.ndarray, hops: np.ndarray, previous: np.ndarray, tables: Tables) -> Placement:
    """Place `users`, or the largest of 0.95ⁿ × `users` that has a placement."""
    fails, n, fits, best = -1, 0, np.inf, None
    while best is None or fits > fails + 1:
        scaled = BACK_OFF**n * users
        hosts = cheapest_hosts(scaled, hops, previous, tables, MAX_BRANCHES)
        if len(hosts):
            fits, best = n, Placement(scaled, hosts, np.zeros(hosts.shape, np.int64))
        else:
            fails = n
        # Double n until something fits, then bisect.
        n = max(2 * n, 1) if best is None else int(fails + fits) // 2
    return best


@kernel
def cheapest_hosts(
    users: np.ndarray, hops: np.ndarray, previous: np.ndarray, tables: Tables, max_branches: int
) -> np.ndarray:
    """Slice × VNF, or no rows if nothing was found."""
    slices, servers = len(users), len(tables.server_users)
    best, best_cost = np.zeros((0, 3), np.int64), np.inf
    # Conflicts show soonest if tight latency limits go first, and then heavy traffic.
    urgency, tight = np.zeros(slices), 0
    for k in range(slices):
        limited = min(tables.budget_ms[k, USER_PLANE], tables.budget_ms[k, CONTROL_PLANE]) < np.inf
        urgency[k] = limited - 1 / (1 + users[k] * tables.mbps[k, USER_PLANE])
        tight += limited
    order = np.argsort(-urgency)
    sizes = users[order]

    # Row d holds the state before the slice at depth d is placed.
    room = np.zeros((slices + 1, servers))
    utilisation = np.zeros((slices + 1, len(tables.link_mbps)))
    spent, bound = np.zeros(slices + 1), np.zeros(slices + 1)
    first = np.zeros((slices + 1, slices), np.int64)
    _copy(room[0], tables.server_users)
    if not _could_pack(room, 0, sizes):
        return best
    choices, cost = _options(order, users, hops, previous, tables)
    bound[0] = _least_cost(room, 0, sizes, choices, cost, first)

    hosts, shortest = np.zeros((slices, 3), np.int64), np.zeros(3, np.int64)
    tried, depth = first[0].copy(), 0
    while depth >= 0 and max_branches:
        option = _next_with_room(room, depth, sizes[depth], choices, depth, tried[depth])
        extra = cost[depth, option] - cost[depth, first[depth, depth]]
        if not spent[depth] + bound[depth] + extra < best_cost:
            depth -= 1
            continue
        k, below = order[depth], depth + 1
        tried[depth], max_branches = option + 1, max_branches - 1
        for server in range(servers):
            room[below, server] = room[depth, server]
        for vnf in range(3):
            hosts[k, vnf] = choices[depth, option, vnf]
            room[below, hosts[k, vnf]] -= users[k]
        if not _could_pack(room, below, sizes):
            continue
        spent[below] = spent[depth] + cost[depth, option]
        bound[below] = _least_cost(room, below, sizes, choices, cost, first)
        if spent[below] + bound[below] >= best_cost:
            continue
        _copy(utilisation[below], utilisation[depth])
        reserve(utilisation[below], k, users[k], hosts[k], shortest, tables)
        if not _links_allow(
            utilisation[below], order[: min(below, tight)], hosts, shortest, tables
        ):
            continue
        if below == slices:
            best, best_cost = hosts.copy(), spent[below]
        else:
            depth, tried[below] = below, first[below, below]
    return best


@register_jitable
def _options(
    order: np.ndarray, users: np.ndarray, hops: np.ndarray, previous: np.ndarray, tables: Tables
) -> tuple[np.ndarray, np.ndarray]:
    """Depth × option: hosts and their cost, cheapest first. An infinite cost ends each row."""
    servers = len(tables.server_users)
    choices = np.empty((len(order), servers**3 + 1, 3), np.int64)
    cost = np.empty((len(order), servers**3 + 1))
    hosts, prices = np.empty((servers**3, 3), np.int64), np.empty(servers**3)
    for depth, k in enumerate(order):
        user_plane, control_plane = _plane_costs(k, users[k], hops, previous, tables)
        count = _combine(hosts, prices, users[k], user_plane, control_plane, tables)
        for option, i in enumerate(np.argsort(prices[:count])):
            cost[depth, option] = prices[i]
            for vnf in range(3):
                choices[depth, option, vnf] = hosts[i, vnf]
        choices[depth, count, AMF], cost[depth, count] = -1, np.inf
    return choices, cost


@register_jitable
def _plane_costs(
    k: int, users: float, hops: np.ndarray, previous: np.ndarray, tables: Tables
) -> tuple[np.ndarray, np.ndarray]:
    """Slice k's costs by the UPF's server, and by the AMF's and SMF's.

    They are infinite where a latency limit would be broken even on an empty network.
    """
    servers = len(tables.server_users)
    idle, shortest = np.zeros(len(tables.link_mbps)), np.zeros(3, np.int64)
    user_plane, control_plane = np.full(servers, np.inf), np.full((servers, servers), np.inf)
    hosts, unlimited = np.zeros(3, np.int64), tables.budget_ms[k, CONTROL_PLANE] == np.inf
    for first in range(servers):
        hosts[AMF] = hosts[UPF] = first
        if meets_limit(idle, k, USER_PLANE, hosts, shortest, tables):
            user_plane[first] = sum(vnf_costs(k, UPF, users, hosts, 0, hops, previous, tables))
        amf_cost = sum(vnf_costs(k, AMF, users, hosts, 0, hops, previous, tables))
        for second in range(servers):
            hosts[SMF] = second
            if unlimited or meets_limit(idle, k, CONTROL_PLANE, hosts, shortest, tables):
                smf_cost = sum(vnf_costs(k, SMF, users, hosts, 0, hops, previous, tables))
                control_plane[first, second] = amf_cost + smf_cost
    return user_plane, control_plane


@in_place
def _combine(
    hosts: np.ndarray,
    cost: np.ndarray,
    users: float,
    user_plane: np.ndarray,
    control_plane: np.ndarray,
    tables: Tables,
) -> int:
    """Fill `hosts` and `cost` with the options that fit an empty network, and count them."""
    room, count = tables.server_users, 0
    for amf, smf in np.ndindex(control_plane.shape):
        if control_plane[amf, smf] == np.inf:
            continue
        for upf in range(len(room)):
            hosts[count, AMF], hosts[count, SMF], hosts[count, UPF] = amf, smf, upf
            opened = servers_opened(amf, smf, upf)
            cost[count] = control_plane[amf, smf] + user_plane[upf] + tables.server_cost * opened
            fits = _fits(users, amf, smf, upf, room[amf], room[smf], room[upf])
            count += (cost[count] < np.inf) & fits
    return count


@in_place
def _fits(
    users: float, amf: int, smf: int, upf: int, amf_room: float, smf_room: float, upf_room: float
) -> bool:
    return (
        (users <= amf_room + TOLERANCE)
        & (users * (1 + (smf == amf)) <= smf_room + TOLERANCE)
        & (users * (1 + (upf == amf) + (upf == smf)) <= upf_room + TOLERANCE)
    )


@in_place
def _next_with_room(
    room: np.ndarray, depth: int, users: float, choices: np.ndarray, row: int, option: int
) -> int:
    """The first of a row's options, from `option` on, that fits at `depth`, or the row's end."""
    while choices[row, option, AMF] >= 0:
        amf, smf, upf = (
            choices[row, option, AMF],
            choices[row, option, SMF],
            choices[row, option, UPF],
        )
        if _fits(users, amf, smf, upf, room[depth, amf], room[depth, smf], room[depth, upf]):
            break
        option += 1
    return option


@in_place
def _least_cost(
    room: np.ndarray,
    depth: int,
    sizes: np.ndarray,
    choices: np.ndarray,
    cost: np.ndarray,
    first: np.ndarray,
) -> float:
    """What the slices from `depth` on would cost if each had the room to itself. Fills `first`."""
    total = 0.0
    for row in range(depth, len(sizes)):
        start = first[depth - 1, row] if depth else 0
        first[depth, row] = _next_with_room(room, depth, sizes[row], choices, row, start)
        total += cost[row, first[depth, row]]
    return total


@in_place
def _could_pack(room: np.ndarray, depth: int, sizes: np.ndarray) -> bool:
    """False if, for some size, the VNFs at least so large cannot fit the servers that take one."""
    possible = True
    for row in range(depth, len(sizes)):
        size, places, space = max(sizes[row], TOLERANCE), 0.0, 0.0
        for server in range(room.shape[1]):
            fit = np.floor((room[depth, server] + TOLERANCE) / size)
            places += fit
            space += (fit > 0) * (room[depth, server] + TOLERANCE)
        for other in range(depth, len(sizes)):
            if sizes[other] >= size:
                places -= 3 * np.floor(sizes[other] / size)
                space -= 3 * sizes[other]
        possible &= (places >= 0) & (space >= 0)
    return possible


@in_place
def _links_allow(
    utilisation: np.ndarray,
    placed: np.ndarray,
    hosts: np.ndarray,
    ranks: np.ndarray,
    tables: Tables,
) -> bool:
    allowed = True
    for share in utilisation:
        allowed = allowed and share <= 1 + TOLERANCE
    for k in placed:
        allowed = allowed and is_timely(utilisation, k, hosts[k], ranks, tables)
    return allowed


@in_place
def _copy(target: np.ndarray, source: np.ndarray) -> None:
    """`target[:] = source`, which takes numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
