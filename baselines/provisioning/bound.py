"""A bound from hindsight: each hour is sized and placed knowing its demand."""

import numpy as np

from slicegym.envs.provisioning import ProvisioningEnv
from slicegym.envs.provisioning.view import MOST_PROVISION
from slicegym.envs.provisioning.world import Hour
from slicegym.network.compute.placement import AMF, CONTROL_PLANE, UPF, USER_PLANE, mean_hops

from ..linear import Program


def bound(env: ProvisioningEnv) -> float:
    """The sum of the hours' dual bounds. Links, latency, moves and the cost of radio are waived."""
    world = env.world.replay()
    hours = [env.coming, *(world.next_hour() for _ in range(env.config.hours - 1))]
    return sum(_best_hour(env, hour) for hour in hours)


def _best_hour(env: ProvisioningEnv, hour: Hour) -> float:
    tables, weight = env.substrate.tables, env.config.cost_weight
    slices, servers = len(hour.forecast), len(tables.server_users)
    per_hop = tables.bandwidth_cost * mean_hops(hour.shares, tables).min(axis=2)
    price = np.tile(tables.server_price, (slices, 3, 1))
    price[:, AMF] += tables.mbps[:, CONTROL_PLANE, None] * per_hop
    price[:, UPF] += tables.mbps[:, USER_PLANE, None] * per_hop

    # The j-th step between a slice's sorted minutes serves users in all but j of them.
    servable = np.sort(np.minimum(hour.users, env.substrate.radio_users).sum(axis=2), axis=0)
    servable = np.minimum(servable, MOST_PROVISION * hour.forecast)
    worth = 1 - np.arange(len(servable))[:, None] / len(servable)
    program = Program(maximise=True)
    steps = program.variables(servable.shape, cost=worth, upper=np.diff(servable, 1, 0, prepend=0))
    users = program.variables(slices)
    hosted = program.variables(price.shape, cost=-weight * price)
    hosts = program.variables(price.shape, upper=1, integer=True)
    opened = program.variables((slices, servers), cost=-weight * tables.server_cost, upper=1)
    for k in range(slices):
        program.constrain((1, steps[:, k]), (-1, users[k]), upper=0)
        for vnf in range(3):
            program.constrain((1, hosts[k, vnf]), lower=1, upper=1)
            program.constrain((1, hosted[k, vnf]), (-1, users[k]), lower=0)
        for vnf, s in np.ndindex(3, servers):
            most = min(servable[-1, k], tables.server_users[s])
            program.constrain((1, hosted[k, vnf, s]), (-most, hosts[k, vnf, s]), upper=0)
            program.constrain((1, hosts[k, vnf, s]), (-1, opened[k, s]), upper=0)
    for s, room in enumerate(tables.server_users):
        program.constrain((1, hosted[:, :, s]), upper=room + 1e-6)
    solution = program.solve(mip_rel_gap=0.01, mip_max_nodes=200)
    if solution is None:
        raise RuntimeError("HiGHS found no placement for the bound, though an empty one fits")
    return solution.limit
