"""The cheapest placement on shortest paths, by branch and bound over each slice's options."""

import numpy as np
from numba import njit

from .placement import TOLERANCE, Placement, is_timely, reserve, slice_costs
from .substrate import AMF, SMF, UPF, Tables

BACK_OFF = 0.95
"""Scales a provision that cannot be placed, again and again until it can."""
MAX_BRANCHES = 20_000
"""Ends a search early. The default network needs far fewer."""


def place(users: np.ndarray, hops: np.ndarray, previous: np.ndarray, tables: Tables) -> Placement:
    """Place `users`, or the largest of 0.95ⁿ × `users` that has a placement."""
    while not len(hosts := cheapest_hosts(users, hops, previous, tables, MAX_BRANCHES)):
        users = BACK_OFF * users
    return Placement(users, hosts, np.zeros_like(hosts))


@njit(cache=True)
def cheapest_hosts(
    users: np.ndarray, hops: np.ndarray, previous: np.ndarray, tables: Tables, max_branches: int
) -> np.ndarray:
    """Slice × VNF, or no rows if nothing was found."""
    slices, servers = len(users), len(tables.server_users)
    best, best_cost = np.zeros((0, 3), np.int64), np.inf
    if 3 * users.sum() > tables.server_users.sum() + TOLERANCE:
        return best
    options = [_options(k, users[k], hops, previous, tables) for k in range(slices)]
    # The slice with the fewest options goes first.
    order = np.argsort(np.array([float(len(cost)) for _, cost in options]))
    if len(options[order[0]][1]) == 0:
        return best
    least_after = np.zeros(slices)
    for depth in range(slices - 2, -1, -1):
        least_after[depth] = least_after[depth + 1] + options[order[depth + 1]][1][0]

    # Row d holds the state before the slice at depth d is placed.
    room = np.zeros((slices + 1, servers))
    utilisation = np.zeros((slices + 1, len(tables.link_mbps)))
    spent, tried = np.zeros(slices + 1), np.zeros(slices + 1, np.int64)
    hosts, shortest = np.zeros((slices, 3), np.int64), np.zeros(3, np.int64)
    _copy(room[0], tables.server_users)
    depth = 0
    while depth >= 0 and max_branches:
        k, option = order[depth], tried[depth]
        choices, cost = options[k]
        left = room[depth]
        while option < len(cost) and not _has_room(left, users[k], choices, option):
            option += 1
        if option == len(cost) or spent[depth] + cost[option] + least_after[depth] >= best_cost:
            depth -= 1
            continue
        tried[depth], max_branches = option + 1, max_branches - 1
        _copy(room[depth + 1], left)
        for vnf in range(3):
            hosts[k, vnf] = choices[option, vnf]
            room[depth + 1, hosts[k, vnf]] -= users[k]
        _copy(utilisation[depth + 1], utilisation[depth])
        reserve(utilisation[depth + 1], k, users[k], hosts[k], shortest, tables)
        if not _links_allow(utilisation[depth + 1], order[: depth + 1], hosts, shortest, tables):
            continue
        spent[depth + 1] = spent[depth] + cost[option]
        if depth + 1 == slices:
            best, best_cost = hosts.copy(), spent[slices]
        else:
            depth += 1
            tried[depth] = 0
    return best


@njit(cache=True)
def _options(
    k: int, users: float, hops: np.ndarray, previous: np.ndarray, tables: Tables
) -> tuple[np.ndarray, np.ndarray]:
    """The hosts that could work for slice k on an empty network and their costs, cheapest first."""
    servers = len(tables.server_users)
    choices, cost = np.zeros((servers**3, 3), np.int64), np.zeros(servers**3)
    idle, shortest = np.zeros(len(tables.link_mbps)), np.zeros(3, np.int64)
    count = 0
    for amf, smf, upf in np.ndindex(servers, servers, servers):
        hosts = choices[count]
        hosts[AMF], hosts[SMF], hosts[UPF] = amf, smf, upf
        if _has_room(tables.server_users, users, choices, count) and is_timely(
            idle, k, hosts, shortest, tables
        ):
            cost[count] = sum(slice_costs(k, users, hosts, shortest, hops, previous, tables))
            count += 1
    order = np.argsort(cost[:count])
    return choices[order], cost[order]


@njit(cache=True, inline="always")
def _has_room(room: np.ndarray, users: float, choices: np.ndarray, option: int) -> bool:
    amf, smf, upf = choices[option, AMF], choices[option, SMF], choices[option, UPF]
    return (
        users <= room[amf] + TOLERANCE
        and users * (1 + (smf == amf)) <= room[smf] + TOLERANCE
        and users * (1 + (upf == amf) + (upf == smf)) <= room[upf] + TOLERANCE
    )


@njit(cache=True, inline="always")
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


@njit(cache=True, inline="always")
def _copy(target: np.ndarray, source: np.ndarray) -> None:
    """`target[:] = source`, which takes numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
