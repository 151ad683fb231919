"""The cheapest placement on shortest paths, by branch and bound over each slice's options."""

import numpy as np
from numba.extending import register_jitable

from ...support.kernels import kernel
from .placement import (
    TOLERANCE,
    Placement,
    is_timely,
    meets_limit,
    reserve,
    servers_opened,
    vnf_costs,
)
from .substrate import AMF, CONTROL_PLANE, SMF, UPF, USER_PLANE, Tables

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
            fits, best = n, Placement(scaled, hosts, np.zeros_like(hosts))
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
    most = len(tables.server_users) ** 3
    choices = np.full((len(order), most + 1, 3), -1)
    cost = np.full((len(order), most + 1), np.inf)
    for depth, k in enumerate(order):
        hosts, prices = _priced_hosts(k, users[k], hops, previous, tables)
        for option, i in enumerate(np.argsort(prices)):
            cost[depth, option] = prices[i]
            for vnf in range(3):
                choices[depth, option, vnf] = hosts[i, vnf]
    return choices, cost


@register_jitable
def _priced_hosts(
    k: int, users: float, hops: np.ndarray, previous: np.ndarray, tables: Tables
) -> tuple[np.ndarray, np.ndarray]:
    """The hosts that could work for slice k on an empty network, and their costs."""
    servers, room = len(tables.server_users), tables.server_users
    choices, cost = np.zeros((servers**3, 3), np.int64), np.zeros(servers**3)
    idle, shortest = np.zeros(len(tables.link_mbps)), np.zeros(3, np.int64)
    # The two planes meet only in the servers that they open, so each is priced on its own.
    user_plane, control_plane = np.full(servers, np.inf), np.full((servers, servers), np.inf)
    hosts = np.zeros(3, np.int64)
    for first, second in np.ndindex(servers, servers):
        hosts[AMF], hosts[SMF], hosts[UPF] = first, second, first
        if second == 0 and meets_limit(idle, k, USER_PLANE, hosts, shortest, tables):
            user_plane[first] = sum(vnf_costs(k, UPF, users, hosts, 0, hops, previous, tables))
        if meets_limit(idle, k, CONTROL_PLANE, hosts, shortest, tables):
            amf_cost = sum(vnf_costs(k, AMF, users, hosts, 0, hops, previous, tables))
            smf_cost = sum(vnf_costs(k, SMF, users, hosts, 0, hops, previous, tables))
            control_plane[first, second] = amf_cost + smf_cost
    count = 0
    for amf, smf, upf in np.ndindex(servers, servers, servers):
        choices[count, AMF], choices[count, SMF], choices[count, UPF] = amf, smf, upf
        opened = servers_opened(amf, smf, upf)
        cost[count] = control_plane[amf, smf] + user_plane[upf] + tables.server_cost * opened
        count += (cost[count] < np.inf) & _fits(
            users, amf, smf, upf, room[amf], room[smf], room[upf]
        )
    return choices[:count], cost[:count]


@register_jitable
def _fits(
    users: float, amf: int, smf: int, upf: int, amf_room: float, smf_room: float, upf_room: float
) -> bool:
    return (
        (users <= amf_room + TOLERANCE)
        & (users * (1 + (smf == amf)) <= smf_room + TOLERANCE)
        & (users * (1 + (upf == amf) + (upf == smf)) <= upf_room + TOLERANCE)
    )


@register_jitable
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


@register_jitable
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


@register_jitable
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


@register_jitable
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


@register_jitable
def _copy(target: np.ndarray, source: np.ndarray) -> None:
    """`target[:] = source`, which takes numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
