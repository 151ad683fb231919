import cvxpy as cp
import numpy as np
import pytest

from slicegym.baselines.activation.bound import set_ceiling
from slicegym.envs.activation import ActivationEnv
from slicegym.network import expected_outage
from slicegym.network.traffic.demand import expectations
from slicegym.network.transport.reservations import loads, totals

BUSY, QUIET = {"users": 12, "log_demand": 3.5}, {"users": 12, "log_demand": 2.0}
CASES = {
    "radio": {},
    "links": {"backhaul_scale": 0.15},
    "shared downlinks": {"backhaul_scale": 0.15, "routes": 2},
    "slice rate": {"slices": [BUSY, QUIET | {"min_rate_mbps": 400}]},
    "slice bandwidth": {"slices": [BUSY, QUIET | {"min_bandwidth_mhz": 280}]},
    "cheap bandwidth": {"slices": [QUIET, QUIET | {"log_demand": 0.5, "min_bandwidth_mhz": 230}]},
    "tenant": {
        "slices": [BUSY, QUIET | {"tenant": 1}, QUIET | {"tenant": 1}],
        "tenants": [{"weight": 2}, {"min_rate_mbps": 500, "min_bandwidth_mhz": 300}],
    },
    "links and rate": {"backhaul_scale": 0.2, "slices": [BUSY, QUIET | {"min_rate_mbps": 300}]},
}


def convex_optimum(problem):
    """(18) with every slice on, as a linear program over many tangents, built path by path."""
    plant, users, demand, terms, theta, _ = problem
    count, downlinks = users.cell.shape
    routes = plant.route_links.shape[1]
    paths = cp.Variable((count * downlinks, routes), nonneg=True)
    band, outage = (cp.Variable(count * downlinks, nonneg=True) for _ in range(2))
    revenue, rate = cp.Variable(count), cp.sum(paths, axis=1)
    user, cell = np.repeat(np.arange(count), downlinks), users.cell.ravel()
    presence, snr = users.presence[user], 10 ** (users.snr_db.ravel() / 10)

    constraints = []
    for share in np.append(np.linspace(0.02, 1.5, 45), [2, 4]):
        u = share * np.log2(1 + snr)
        z = 1 - np.exp((1 - 2**u) / snr)
        offset = expected_outage(u, 1, snr) - u * z
        constraints.append(outage >= cp.multiply(z, rate) + cp.multiply(offset, band))
    user_rate = (user == np.arange(count)[:, None]) @ rate
    for at in demand.grid_mbps[:60]:
        value, _, slope = expectations(demand, np.full(count, at))
        constraints.append(revenue <= value + cp.multiply(slope, user_rate - at))
    at_cell = cell == np.arange(len(plant.budget_mhz))[:, None]
    constraints.append((at_cell * presence) @ band <= plant.budget_mhz)
    links = np.arange(len(plant.capacity_mbps))[:, None, None]
    crosses = [(plant.route_links[cell, m] == links).any(axis=2) * presence for m in range(routes)]
    constraints.append(sum(crosses[m] @ paths[:, m] for m in range(routes)) <= plant.capacity_mbps)
    slice_of, parties = users.slice_of[user], np.arange(len(terms.min_rate_mbps))[:, None]
    member = ((slice_of == parties) | (terms.tenant_party[slice_of] == parties)) * presence
    constraints += [member @ rate >= terms.min_rate_mbps, member @ band >= terms.min_bandwidth_mhz]

    weight = users.presence * terms.weight[users.slice_of]
    utility = weight @ revenue - theta * weight[user] @ outage
    return cp.Problem(cp.Maximize(utility), constraints).solve(cp.HIGHS)


@pytest.mark.parametrize("case", CASES)
def test_it_is_feasible_and_within_a_percent_of_a_convex_solver(case):
    env = ActivationEnv(preset="small", activation_cost=0, **CASES[case])
    env.reset(seed=2_000_000)
    problem, active = env.problem(0), np.ones(len(env.active), bool)
    held, prices = problem.allocate(active)

    link_mbps, cell_mhz = loads(problem.plant, problem.users, held)
    assert (link_mbps <= problem.plant.capacity_mbps * (1 + 1e-9)).all()
    assert (cell_mhz <= problem.plant.budget_mhz * (1 + 1e-9)).all()
    rate_mbps, bandwidth_mhz = totals(problem.terms, problem.users, held)
    assert (rate_mbps >= problem.terms.min_rate_mbps).all()
    assert (bandwidth_mhz >= problem.terms.min_bandwidth_mhz).all()
    binding = {
        "link": prices.link,
        "rate": prices.min_rate,
        "bandwidth": prices.min_bandwidth,
        "tenant": prices.min_rate[len(active) :],
    }
    assert all(price.max() > 0.01 for word, price in binding.items() if word in case)

    optimum = convex_optimum(problem)
    assert 0.99 * optimum <= problem.objective(active, held) <= optimum
    assert set_ceiling(problem, active) == pytest.approx(optimum, rel=0.01)


@pytest.mark.parametrize(
    "keywords", [{}, {"backhaul_scale": 0.2}, {"load": 0.3}, {"load": 5}], ids=str
)
def test_at_full_size_duality_puts_it_within_a_percent(keywords):
    env, rng = (
        ActivationEnv(activation_cost=0, tenants=[{}, {}], **keywords),
        np.random.default_rng(0),
    )
    for seed in range(5):
        env.reset(seed=2_000_000 + seed)
        active = rng.permutation(5) <= seed
        if "backhaul_scale" in keywords:
            active &= np.cumsum(active) <= 3  # The links could not carry more minimums.
        problem = env.problem(0)
        assert 0.99 <= problem.objective(active) / set_ceiling(problem, active) <= 1
