"""A bound from hindsight: choose among all the episode's requests, with the nodes pooled."""

import numpy as np

from slicegym.envs.reservation import ReservationEnv
from slicegym.envs.reservation.infrastructure import Infrastructure
from slicegym.network.compute.chains import RADIO
from slicegym.network.compute.plans import Need
from slicegym.network.compute.servers import room

from ..linear import Program


def bound(env: ReservationEnv) -> float:
    """The dual bound of a knapsack per slot and resource, with each request at its least cost."""
    infrastructure, requests = env.infrastructure, env.world.requests
    needs = [infrastructure.need(request) for request in requests]
    costs = np.array([least_cost(need, infrastructure) for need in needs])
    program = Program(maximise=True)
    margins = env.world.value - env.config.cost_weight * costs
    granted = program.variables(len(requests), cost=margins, upper=1, integer=True)

    # Besides the three resources, count the places that the cells have for each radio VNF.
    radio_gbps, bookable = env.catalogue.radio_gbps, infrastructure.bookable
    places = [room(bookable, np.array([0, 0, gbps])).sum() for gbps in radio_gbps]
    totals = np.concatenate([bookable[:, : RADIO + 1].sum(axis=0), places])
    active: dict[int, list[tuple[int, np.ndarray]]] = {}
    for request, need in zip(requests, needs, strict=True):
        chain = np.concatenate([need.sizes.sum(axis=0), radio_gbps[request.kind] // radio_gbps])
        for slot, chains in enumerate(request.chains, request.start_slot):
            active.setdefault(slot, []).append((request.number, chains * chain))
    for entries in active.values():
        numbers, amounts = map(np.array, zip(*entries, strict=True))
        for amount, total in zip(amounts.T, totals, strict=True):
            program.constrain((amount, granted[numbers]), upper=total + 1e-6)
    solution = program.solve(np.zeros(program.size), mip_rel_gap=0.002, mip_max_nodes=50)
    assert solution is not None, "granting nothing is feasible"
    return solution.limit


def least_cost(need: Need, infrastructure: Infrastructure) -> float:
    """(41) to (44) with no detours, no moves, and the fewest nodes that could hold any one VNF."""
    prices, vnfs = infrastructure.prices, len(need.sizes)
    resources = (
        need.chains.sum() * need.sizes.sum() + (vnfs - 1) * need.links.sum() * need.link_gbps
    )
    per_node = min(room(infrastructure.bookable, size).max() for size in need.sizes)
    nodes = np.ceil(need.chains / max(per_node, 1)).sum()
    return prices.resource * resources + prices.node * nodes + prices.adaptation * least_added(need)


def least_added(need: Need) -> int:
    """The instances that (44) charges for even if none ever moves."""
    return len(need.sizes) * int(np.diff(need.chains, prepend=0).clip(0).sum())
