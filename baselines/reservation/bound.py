"""A bound from hindsight: choose among all the episode's requests, with the nodes pooled."""

import numpy as np

from slicegym.envs.reservation import ReservationEnv

from ..linear import Program
from .pools import least_cost, per_chain, pooled


def bound(env: ReservationEnv) -> float:
    """The dual bound of a knapsack per slot and resource, with each request at its least cost."""
    infrastructure, requests = env.infrastructure, env.world.requests
    costs = np.array([least_cost(infrastructure.need(r), infrastructure) for r in requests])
    program = Program(maximise=True)
    margins = env.world.value - env.config.cost_weight * costs
    granted = program.variables(len(requests), cost=margins, upper=1, integer=True)

    totals, chain = pooled(infrastructure.bookable, infrastructure), per_chain(infrastructure)
    active: dict[int, list[tuple[int, np.ndarray]]] = {}
    for request in requests:
        for slot, chains in enumerate(request.chains, request.start_slot):
            active.setdefault(slot, []).append((request.number, chains * chain[request.kind]))
    for entries in active.values():
        numbers, amounts = map(np.array, zip(*entries, strict=True))
        for amount, total in zip(amounts.T, totals, strict=True):
            program.constrain((amount, granted[numbers]), upper=total + 1e-6)
    solution = program.solve(np.zeros(program.size), mip_rel_gap=0.002, mip_max_nodes=50)
    assert solution is not None, "granting nothing is feasible"
    return solution.limit
