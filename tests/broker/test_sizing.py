import warnings

import networkx as nx
import pytest

import slicegym
from slicegym.envs.broker import BrokerEnv
from slicegym.envs.rolling_broker import RollingBrokerEnv
from slicegym.evaluation.rollouts import play
from slicegym.network import DefaultsWarning, Network
from slicegym.network.builders import hexagonal_ran


def outcome(env):
    return play(env, slicegym.make_policy("heuristic", env), 2_000_000)


@pytest.mark.parametrize("kind", [BrokerEnv, RollingBrokerEnv])
def test_a_scaled_copy_of_the_presets_network_poses_the_presets_problem(kind):
    topology = hexagonal_ran(2, 250 * 64, resource_blocks=200 * 8)
    with pytest.warns(DefaultsWarning, match="^sizing: .* 1600 resource blocks.* 96 m/s") as said:
        env = kind(preset="small", topology=topology, sizing="network", request_share=(0.1, 0.1))
    assert len(said) == 1
    preset = outcome(kind(preset="small", request_share=(0.1, 0.1)))
    assert outcome(env).metrics["offered"] == pytest.approx(preset.metrics["offered"])
    assert outcome(env).total_reward == pytest.approx(preset.total_reward, rel=0.15)


def test_users_grow_with_the_cells_and_requests_follow_the_weaker_ones():
    graph = nx.Graph(hexagonal_ran(14, 250).graph)
    for i, cell in enumerate(list(graph)[1:]):
        graph.nodes[cell]["resource_blocks"] = 50 if i % 2 else 500
    with pytest.warns(DefaultsWarning, match="shares of 50 resource blocks.* 200 users"):
        RollingBrokerEnv(topology=Network(graph))


@pytest.mark.parametrize(
    ("topology", "cause"),
    [
        (hexagonal_ran(7, 250, resource_blocks=25), "the weaker cells have 25"),
        (hexagonal_ran(40, 250, resource_blocks=200), "leave cells empty"),
        (hexagonal_ran(7, 50_000, resource_blocks=200), "hardly ever reach"),
    ],
)
def test_a_misfit_is_named_under_the_presets_sizing(topology, cause):
    with pytest.warns(DefaultsWarning, match=f'{cause}.*sizing="network"'):
        assert BrokerEnv(topology=topology).sized.resource_blocks == 200


def test_nothing_is_said_of_a_network_that_fits_or_of_none():
    with warnings.catch_warnings(action="error"):
        BrokerEnv(topology=hexagonal_ran(9, 400, resource_blocks=273))
        BrokerEnv(sizing="network")
