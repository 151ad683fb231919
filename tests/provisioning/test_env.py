import warnings

import networkx as nx
import numpy as np
import pytest

import slicegym
from slicegym.envs.provisioning import ProvisioningEnv
from slicegym.envs.provisioning.view import full_action
from slicegym.network import DefaultsWarning, Network, Trace
from slicegym.network.traffic.clusters import matern_clusters


def assert_within_capacity(env, metrics):
    room = env.substrate.tables.server_users
    for record in env.records:
        users, hosts, _ = record.placement
        assert (np.bincount(hosts.ravel(), np.repeat(users, 3), len(room)) <= room + 1e-5).all()
        assert (record.served <= np.minimum(record.offered, users) + 1e-9).all()
    assert metrics["peak_link_utilisation"] <= 1 + 1e-5


@pytest.mark.parametrize("control", ["compact", "full"])
@pytest.mark.parametrize("load", [0.001, 1, 3, 100])
def test_no_minute_exceeds_a_capacity_or_a_latency_limit(control, load, mesh, play):
    for topology in (None, mesh):
        env = ProvisioningEnv(control=control, load=load, topology=topology)
        _, metrics = play(env, slicegym.make_policy("random", env))
        assert_within_capacity(env, metrics)
        assert metrics["late_rate"] == 0
        assert metrics["scaled_back_hours"] > 0 or load < 3


def test_a_full_action_is_applied_if_feasible_and_replaced_if_not():
    env = ProvisioningEnv(preset="paper", control="full")
    env.reset(seed=0)
    feasible = np.array([[1, 1, 3], [0, 0, 4], [0, 2, 2]])
    too_far_for_urllc = np.array([[1, 1, 3], [5, 0, 4], [0, 2, 2]])
    for hosts in (feasible, too_far_for_urllc):
        env.step(full_action(np.zeros(3), hosts, np.zeros_like(hosts), env.substrate.tables))
    kept, replaced = env.records
    assert (kept.placement.hosts == feasible).all()
    assert kept.placement.users == pytest.approx([60, 100, 160])
    assert (kept.invalid, replaced.invalid) == (False, True)
    assert env.invalid_actions == 1
    assert replaced.placement.hosts[1, 0] == 0


def test_users_have_the_stated_mean_and_spread():
    env = ProvisioningEnv(preset="paper", hours=200)
    env.reset(seed=0)
    users = np.concatenate([env.world.next_hour().users for _ in range(200)])
    means = np.array([60, 100, 160])
    assert users.sum(axis=2).mean(axis=0) == pytest.approx(means, rel=0.01)
    assert users.sum(axis=2).var(axis=0) == pytest.approx(means + (0.25 * means) ** 2, rel=0.05)
    assert users.sum(axis=(0, 1)) / users.sum() == pytest.approx(np.full(6, 1 / 6), abs=0.02)


def test_a_cluster_fills_its_disc_evenly():
    uniform = np.random.default_rng(0).random((1, 20_000, 3))
    centre, size_m = np.full((1, 1, 2), 0.5), np.array([10.0, 20.0])
    points = matern_clusters(centre, np.ones(1, int), uniform, 2.0, np.zeros(2), size_m)[0]
    distance = np.hypot(*(points - size_m / 2).T)
    assert distance.max() <= 2
    assert (distance < 1).mean() == pytest.approx(0.25, abs=0.01)
    assert points.mean(axis=0) == pytest.approx(size_m / 2, abs=0.03)


def test_a_clusters_points_lie_at_the_drawn_angles():
    uniform = np.random.default_rng(0).random((1, 2000, 3))
    points = matern_clusters(
        np.full((1, 1, 2), 0.5), np.ones(1, int), uniform, 1.0, np.full(2, -2.0), np.full(2, 4.0)
    )
    expected = np.sqrt(uniform[..., 1]) * np.exp(2j * np.pi * uniform[..., 2])
    np.testing.assert_allclose(points @ [1, 1j], expected, rtol=0, atol=1e-14)


def test_copies_that_share_a_long_world_play_it_alike(play):
    alone, sharing = (ProvisioningEnv(hours=50, minutes=2) for _ in range(2))
    sharing.shared_worlds = {}
    results = [play(env, slicegym.make_policy("mean", env)) for env in (alone, sharing, sharing)]
    assert results[0] == results[1] == results[2]


def test_a_trace_sets_each_slices_level_from_its_own_split():
    values = np.ones((5 * 36, 2))
    values[-36:] = 2.0, 0.5
    env = ProvisioningEnv(preset="small", trace=Trace(values, 600.0, ("a", "b")))
    for seed, expected in ((2_000_000, [60, 100, 160]), (0, [120, 50, 320])):
        env.reset(seed=seed)
        np.testing.assert_allclose(env.world.mean_users, np.tile(expected, (7, 1)))
    with pytest.raises(ValueError, match="trace: too short"):
        ProvisioningEnv(trace=Trace(values, 600.0, ("a", "b")))


def test_a_limit_that_distance_rules_out_is_warned_of_and_reported(mesh, play):
    graph = nx.Graph(mesh.graph)
    graph.edges[1, 5]["delay_ms"] = 8.0
    with pytest.warns(DefaultsWarning, match="URLLC's control-plane limit"):
        env = ProvisioningEnv(preset="small", topology=Network(graph))
    _, metrics = play(env, slicegym.make_policy("mean", env))
    assert 0 < metrics["late_rate"] <= 1 / 3


def test_one_thin_link_holds_back_only_the_gnb_behind_it(mesh, play):
    graph = nx.Graph(mesh.graph)
    graph.edges[0, 1]["capacity_mbps"], graph.edges[1, 5]["capacity_mbps"] = 5000.0, 2.0
    with pytest.warns(DefaultsWarning, match="1 links are too thin"):
        env = ProvisioningEnv(topology=Network(graph))
    _, metrics = play(env, slicegym.make_policy("mean", env))
    assert_within_capacity(env, metrics)
    assert 0.55 < metrics["served_share"] < 0.75


@pytest.mark.parametrize(
    ("keyword", "name"),
    [
        ("topology", "zoo_Heanet.gml"),
        ("topology", "zoo_Marwan.graphml"),
        ("topology", "sites_optus_melbcbd.csv"),
        ("trace", "milan_wide_25sq_30d.csv"),
    ],
)
def test_real_files_can_be_played(keyword, name, shared_data, play):
    with warnings.catch_warnings(action="ignore"):
        env = ProvisioningEnv(preset="small", **{keyword: shared_data / name})
        total, metrics = play(env, slicegym.make_policy("heuristic", env))
    assert total > 0
    assert_within_capacity(env, metrics)
