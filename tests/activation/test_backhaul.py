"""The model that Activation and Reconfiguration share."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from slicegym.envs.activation import ActivationConfig
from slicegym.envs.backhaul.periods import DemandSource
from slicegym.network.traffic.demand import best_response, excess_demand, expectations
from slicegym.network.transport.backhaul import find_routes, paper_network

ETA = np.array([1.0, 2.5, 4.0, 0.7, 3.0])
EXPONENTIAL = np.array([False, False, False, True, True])
LAWS = [
    stats.expon(scale=np.exp(eta)) if exponential else stats.lognorm(0.5, scale=np.exp(eta))
    for eta, exponential in zip(ETA, EXPONENTIAL, strict=True)
]


def statistics(**keywords):
    return DemandSource(ActivationConfig(**keywords)).statistics(ETA, EXPONENTIAL, [0])


def test_the_network_has_the_papers_counts_and_capacities():
    network = paper_network(57)
    assert (len(network.cells), len(network.nodes), len(network.links)) == (57, 57 + 11 + 1, 162)
    capacities = Counter(network.capacity_mbps.tolist())
    assert set(capacities) == {4000, 2000, 400, 320, 160}
    assert capacities[4000] == 3


@pytest.mark.parametrize("access_points", [1, 2, 12, 57, 200])
def test_every_route_leads_from_the_gateway_to_its_cell(access_points):
    network = paper_network(access_points)
    assert nx.is_connected(network.graph)
    for cell, routes in zip(network.cells, find_routes(network, 2), strict=True):
        for route in routes:
            node = network.gateways[0]
            for link in route[route >= 0]:
                assert node in network.links[link]
                node = network.links[link].sum() - node
            assert node == cell


@pytest.mark.parametrize("rate", [0.5, 8.0, 40.0, 500.0])
def test_revenue_and_served_demand_match_quadrature(rate):
    def expected(function, law):
        below = quad(lambda d: function(d) * law.pdf(d), 0, rate, points=[min(law.mean(), rate)])
        return below[0] + function(rate) * law.sf(rate)

    revenue, served, _ = expectations(statistics().true, np.full(len(ETA), rate))
    phi = lambda x: 90 * (1 - np.exp(-0.045 * x))  # noqa: E731
    assert revenue == pytest.approx([expected(phi, law) for law in LAWS], abs=0.06)
    assert served == pytest.approx([expected(lambda x: x, law) for law in LAWS], abs=0.1)


def test_the_best_response_matches_a_scan():
    demand, price = statistics().true, np.array([0.1, 1.0, 2.0, 3.0, 5.0])
    scanned = [expectations(demand, np.full(5, r))[0] - price * r for r in np.arange(0, 60, 0.02)]
    assert best_response(demand, price)[0] == pytest.approx(np.max(scanned, axis=0), abs=1e-3)


@pytest.mark.parametrize("law", [LAWS[1], LAWS[3]], ids=["lognormal", "exponential"])
def test_a_slices_excess_demand_matches_simulation(law):
    total = law.rvs((50_000, 40), random_state=0).sum(axis=1)
    for rate in np.quantile(total, [0.01, 0.5, 0.9]):
        excess, survival, _ = excess_demand(40 * law.mean(), 40 * law.var(), rate)
        assert excess == pytest.approx(np.maximum(total - rate, 0).mean(), abs=0.015 * total.std())
        assert survival == pytest.approx((total > rate).mean(), abs=0.015)


def test_the_estimator_is_the_recursion_and_converges():
    errors = []
    for count in (10, 1000):
        true, seen, samples = statistics(statistics="samples", samples=count)
        errors.append(np.abs(seen.survival - true.survival).max())
    assert errors[1] < 0.05 < errors[0]

    logs, survival = np.log(samples[1]), 0.0
    for n, centre in enumerate(logs, 1):
        kernel = stats.norm.sf(np.log(seen.grid_mbps[20]), centre, 0.6 * logs.std(ddof=1) * n**-0.2)
        survival += (kernel - survival) / n
    assert seen.survival[1, 20] == pytest.approx(survival, abs=1e-4)
