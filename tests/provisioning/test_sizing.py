import re
import warnings

import networkx as nx
import numpy as np
import pytest

import slicegym
from slicegym.envs.provisioning import ProvisioningEnv
from slicegym.network import DefaultsWarning, Network


def spokes(mbps=10_000.0, delay_ms=0.1, cpu=72.0, blocks=2730.0, length=2):
    """Four lines of cells out of a gateway, each cell with a server."""
    graph = nx.Graph()
    graph.add_node(0, x_m=0.0, y_m=0.0, gateway=True)
    for line, (x, y) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)]):
        for hop in range(1, length + 1):
            graph.add_node((line, hop), x_m=3000.0 * x * hop, y_m=3000.0 * y * hop, cell=True)
            above = (line, hop - 1) if hop > 1 else 0
            graph.add_edge(above, (line, hop), capacity_mbps=mbps, delay_ms=delay_ms)
    for node, sizes in graph.nodes.items():
        size = cpu / 4 if node else cpu
        sizes.update(cpu=size, storage_gb=2 * size, memory_gb=4 * size, resource_blocks=blocks)
    return Network(graph)


SHORT = {
    "links are too thin": {"mbps": 8.0},
    "servers hold only": {"cpu": 8.0},
    "resource_blocks serve only": {"blocks": 200.0},
    "no server is near enough": {"delay_ms": 4.0},
}


def ladder(env, play):
    return [play(env, slicegym.make_policy(name, env)) for name in ("random", "heuristic")]


@pytest.mark.parametrize("cause", SHORT)
def test_a_network_that_does_not_fit_is_told_why(cause):
    with pytest.warns(DefaultsWarning, match=f'^topology: .*{cause}.*sizing="network"'):
        ProvisioningEnv(topology=spokes(**SHORT[cause]))


def test_nothing_is_said_where_nothing_is_wrong():
    with warnings.catch_warnings(action="error"):
        ProvisioningEnv(topology=spokes())
        ProvisioningEnv(sizing="network")


def test_a_limit_that_only_quiet_links_meet_is_named_and_kept():
    # URLLC's 3.5 ms are met over these four hops at a quarter full, and not at a half.
    cause = '^topology: busy links break URLLC\'s control-plane limit.*sizing="network"'
    with pytest.warns(DefaultsWarning) as said:
        env = ProvisioningEnv(topology=spokes(mbps=100.0, delay_ms=0.62, length=4))
    assert any(re.match(cause, str(each.message)) for each in said)
    assert env.substrate.kept_limit_ms == pytest.approx(env.substrate.limit_ms)


@pytest.fixture
def latnet(shared_data):
    def make(**keywords):
        path = shared_data / "awkward" / "zoo_Latnet.graphml"
        with warnings.catch_warnings(action="ignore", category=DefaultsWarning):
            return ProvisioningEnv(preset="small", topology=path, **keywords)

    return make


def test_fixed_actions_on_latnet_earn_what_they_did_in_the_release(latnet):
    env, rng = latnet(), np.random.default_rng(0)
    env.reset(seed=0)
    rewards = [env.step(rng.uniform(-1, 1, 3))[1] for _ in range(env.config.hours)]
    assert sum(rewards) == pytest.approx(202.16, abs=0.01)


@pytest.mark.parametrize("seed", [2_000_000, 2_000_001])
def test_baselines_find_sizes_that_the_search_does_not_strangle(seed, latnet, play):
    env = latnet()
    random, _ = play(env, slicegym.make_policy("random", env), seed)
    for name, control in (("heuristic", "compact"), ("planner", "full")):
        env = latnet(control=control)
        total, metrics = play(env, slicegym.make_policy(name, env), seed)
        assert total > random + 100
        assert metrics["served_share"] > 0.5


@pytest.mark.parametrize("shape", [*SHORT.values(), {"cpu": 720.0, "blocks": 27_300.0}], ids=str)
def test_a_sized_network_is_as_contended_as_the_presets(shape, play):
    with pytest.warns(DefaultsWarning, match="^sizing: ") as said:
        env = ProvisioningEnv(topology=spokes(**shape), sizing="network", hours=12)
    assert len(said) == 1
    random, heuristic = ladder(env, play)
    assert heuristic[0] > random[0]
    assert heuristic[1]["served_share"] > 0.8
    assert heuristic[1]["late_rate"] == 0
    with warnings.catch_warnings(action="ignore"):
        crowded = ProvisioningEnv(**env.config.as_keywords() | {"load": 4, "hours": 4})
    assert ladder(crowded, play)[1][1]["served_share"] < 0.75
