"""A user's own network: its radio map, and sizing."""

import copy
import warnings

import networkx as nx
import numpy as np
import pytest

from slicegym.envs.bidding import BiddingEnv
from slicegym.envs.bidding.features import describe_seat
from slicegym.network import DefaultsWarning, Network


def small(**keywords):
    return BiddingEnv(preset="small", **keywords)


def cells_at(positions_m, **attributes):
    graph = nx.path_graph(len(positions_m))
    nx.set_edge_attributes(graph, 1000.0, "capacity_mbps")
    nx.set_edge_attributes(graph, 1.0, "delay_ms")
    for node, (x_m, y_m) in enumerate(positions_m):
        graph.add_node(node, cell=True, gateway=node == 0, x_m=x_m, y_m=y_m, **attributes)
    return Network(graph)


def ring(cells, radius_m=200):
    angles = np.linspace(0, 2 * np.pi, cells, endpoint=False)
    return radius_m * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("cells", [1, 18])
def test_a_topology_keeps_the_users_per_cell(play, cells):
    with pytest.warns(DefaultsWarning, match="bandwidth_mhz"):
        env = small(topology=cells_at(ring(cells)))
    narrow = small(topology=cells_at(ring(cells), bandwidth_mhz=10.0))
    assert play(narrow, "paper")[1]["offered"] == pytest.approx(
        2 * play(env, "paper")[1]["offered"]
    )
    assert env.action_space.shape == (cells + 1,)
    assert env.game.users[0].sum() == round(40 * cells / 9)


def test_too_many_cells_are_refused():
    with pytest.raises(ValueError, match="topology: 1201 cells"):
        BiddingEnv(topology=cells_at(ring(1201)))


def test_a_backbone_is_shrunk_to_radio_range_and_mapped_once(play):
    backbone = cells_at(ring(6, radius_m=100_000), bandwidth_mhz=20.0)
    with pytest.warns(DefaultsWarning, match="100 km apart"):
        env, again = small(topology=backbone), small(topology=copy.deepcopy(backbone))
    assert env.deployment.area.radio_map.coverage.spacing_m == pytest.approx(500)
    assert env.deployment.area.radio_map is again.deployment.area.radio_map
    assert play(env, "paper")[1]["violation_rate"] < 0.01


def test_a_far_site_leaves_the_others_their_rates():
    town_m = 300.0 * np.mgrid[:4, :4].reshape(2, -1).T
    alone = small(topology=cells_at(town_m, bandwidth_mhz=20.0))
    with pytest.warns(DefaultsWarning, match="narrowing the empty bands"):
        both = small(topology=cells_at([*town_m, (9e5, -4e5)], bandwidth_mhz=20.0))
    crowding = alone.deployment.area.crowding()
    assert both.deployment.area.crowding() == pytest.approx(crowding, rel=0.2)


@pytest.mark.parametrize(
    "network",
    [
        cells_at(ring(9), bandwidth_mhz=1.0),
        cells_at(ring(3).repeat(4, axis=0), bandwidth_mhz=20.0),
    ],
    ids=["narrow", "stacked"],
)
def test_sizing_fits_a_network_that_the_preset_overloads(play, network):
    with pytest.warns(DefaultsWarning, match='need .* of the usual cell.*sizing="network"'):
        overloaded = small(topology=network)
    with pytest.warns(DefaultsWarning, match="^sizing: a minimum rate") as caught:
        sized = small(topology=network, sizing="network")
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        assert play(overloaded, "heuristic")[1]["served_share"] < 0.7
        assert play(sized, "heuristic")[1]["served_share"] > 0.95


def test_sizing_leaves_the_preset_s_own_network_alone(play):
    preset = small()
    with warnings.catch_warnings(action="error"):
        without_topology = small(sizing="network")
    with pytest.warns(DefaultsWarning):
        with_topology = small(topology=preset.deployment.area.network, sizing="network")
    for env in (without_topology, with_topology):
        np.testing.assert_allclose(play(env, "paper")[0], play(preset, "paper")[0])


def test_a_need_that_no_bid_can_meet_shows_no_gain(view_of, rng):
    """More money wins no more there, and a rounding error over a surplus of 0 would overflow."""
    rivals, users = rng.uniform(0.5, 0.9, 500), np.full((500, 1), 9)
    guarantees = [rng.uniform(0, 0.1, 500), rivals]
    view = view_of(0, [0 * rivals, rivals], guarantees, users, users / 90, budget=10)
    won, with_more = view.market.share_for(np.outer([10, 10.002], np.ones(500)))
    assert (with_more < won).any()
    rows = np.empty((500, 12))
    describe_seat(view.seat, view.seat.market, rows, np.empty(6))
    assert not rows[:, 10].any()
