"""`sizing="network"`, and heuristics on networks unlike the default."""

import networkx as nx
import numpy as np
import pytest

import slicegym
from slicegym.envs.activation import ActivationEnv
from slicegym.envs.reconfiguration import ReconfigurationEnv
from slicegym.network import DefaultsWarning, Network

SEED = 2_000_000
pytestmark = pytest.mark.filterwarnings("ignore::slicegym.network.DefaultsWarning")
both = pytest.mark.parametrize("make", [ActivationEnv, ReconfigurationEnv])


def ring(cells=10, bandwidth_mhz=20.0, capacity_mbps=10_000.0):
    graph = nx.cycle_graph(cells)
    for node, angle in enumerate(2 * np.pi * np.arange(cells) / cells):
        place = {"x_m": 1e3 * np.cos(angle), "y_m": 1e3 * np.sin(angle)}
        graph.add_node(node, **place, cell=True, gateway=not node, bandwidth_mhz=bandwidth_mhz)
    nx.set_edge_attributes(graph, capacity_mbps, "capacity_mbps")
    nx.set_edge_attributes(graph, 1.0, "delay_ms")
    return Network(graph)


def played(env):
    policy = slicegym.make_policy("heuristic", env)
    observation, _ = env.reset(seed=SEED)
    first, total, over = observation, 0, False
    while not over:
        observation, reward, _, over, info = env.step(policy(observation))
        total += reward
    return first, total, info["metrics"]


@both
def test_a_tenth_of_a_network_gives_a_tenth_of_the_same_problem(make):
    whole, part = (make(topology=ring(10, 20 * x, 400 * x), sizing="network") for x in (1, 0.1))
    assert part.config.size == pytest.approx(whole.config.size / 10)
    (seen, earned, _), (seen_in_part, earned_in_part, _) = played(whole), played(part)
    assert seen_in_part == pytest.approx(seen, abs=0.05)
    assert earned_in_part == pytest.approx(earned / 10, rel=0.02)


@both
@pytest.mark.parametrize("network", [ring(3), ring(100), ring(capacity_mbps=34)], ids=repr)
def test_a_sized_network_is_about_as_contended_as_the_preset(make, network):
    with pytest.warns(DefaultsWarning, match="^sizing: ") as caught:
        env = make(topology=network, sizing="network")
    assert len(caught) == 1
    served = played(env)[2]["served_share"]
    assert served == pytest.approx(played(make())[2]["served_share"], abs=0.15)
    assert make(**env.config.as_keywords()).config.size == env.config.size


@both
@pytest.mark.filterwarnings("error")
def test_without_a_topology_nothing_is_sized(make):
    assert played(make(preset="small", sizing="network"))[1] == played(make(preset="small"))[1]


@both
def test_warnings_name_the_remedy_or_the_cause(make):
    with pytest.warns(DefaultsWarning, match='sizing="network"'):
        make(topology=ring(3, 5))
    with pytest.warns(DefaultsWarning, match="^sizing: .*next to nothing"):
        make(topology=ring(capacity_mbps=1e-6), sizing="network")


@pytest.mark.parametrize(
    "network", [ring(), ring(57, capacity_mbps=900)], ids=["minimums", "links"]
)
def test_the_heuristic_does_not_chase_gains_that_a_binding_limit_forbids(network):
    policies = ["heuristic", "never", "random"]
    report = slicegym.evaluate("reconfiguration", policies, 2, seed=SEED, topology=network)
    assert report.difference("heuristic", "random").mean > 0
    assert report.difference("heuristic", "never").mean >= 0
