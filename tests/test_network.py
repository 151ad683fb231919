import numpy as np
import pytest
from scipy.spatial import KDTree

from slicegym.network import DefaultsWarning, Network, Trace
from slicegym.network.builders import hexagonal_ran, hexagonal_sites, tree
from slicegym.network.mobility import (
    Hotspots,
    random_waypoint_tracks,
    scatter_hotspots,
    slaw_tracks,
)
from slicegym.network.radio.coverage import Coverage
from slicegym.network.traffic import autoregressive, lognormal_factor, regimes


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_nineteen_sites_fill_two_rings():
    radii = np.hypot(*hexagonal_sites(19, 100).T)
    assert radii == pytest.approx([0] + [100] * 6 + [100 * np.sqrt(3)] * 6 + [200] * 6)


def test_a_tree_knows_its_tiers_paths_and_missing_resources():
    link = {"capacity_mbps": 1.0, "delay_ms": 1.0}
    network = Network(tree([2, 2], [{"cpu": 8}, {"cpu": 4}, {}], [link, link]))
    assert network.tier.tolist() == [0, 1, 1, 2, 2, 2, 2]
    (path,) = network.paths(3, 6, count=3)
    assert path == [3, 1, 0, 2, 6]
    assert network.links[network.links_on(path)].tolist() == [[1, 3], [0, 1], [0, 2], [2, 6]]
    with pytest.warns(DefaultsWarning, match="4 nodes have no cpu; using 2"):
        assert network.resource("cpu", 2).tolist() == [8, 4, 4, 2, 2, 2, 2]


def test_coverage_agrees_with_a_nearest_neighbour_search(rng):
    coverage = Coverage(hexagonal_ran(7, 250))
    points = rng.uniform(-300, 300, (2000, 2))
    distances, _ = KDTree(coverage.cell_centres_m).query(points)
    ours = np.hypot(*(coverage.cell_centres_m[coverage.cell_of(points)] - points).T)
    assert (ours <= distances + np.sqrt(2) * coverage.pixel_m).all()


def test_walkers_keep_to_their_speed(rng):
    hotspots = scatter_hotspots(rng, hexagonal_sites(7, 400), 50)
    for tracks in (
        slaw_tracks(rng, hotspots, 50, 200, 10, speed_mps=2),
        random_waypoint_tracks(rng, rng.uniform(0, 1000, (500, 2)), 50, 200, 10, speed_mps=2),
    ):
        assert np.linalg.norm(np.diff(tracks, axis=0), axis=2).max() == pytest.approx(20)


def test_slaw_users_gather_by_popularity_and_prefer_short_flights(rng):
    centres = np.array([[0.0, 0], [300, 0]])
    hotspots = Hotspots(scatter_hotspots(rng, centres, 30).waypoints_m, np.array([0.8, 0.2]))
    planned, aimless = (
        slaw_tracks(rng, hotspots, 300, 300, 60, pause_s=(300, 3600), distance_exponent=exponent)
        for exponent in (3, 0)
    )
    assert np.mean(planned[..., 0] < 150) == pytest.approx(0.8, abs=0.04)
    crossings = [np.diff(tracks[..., 0] < 150, axis=0).sum() for tracks in (planned, aimless)]
    assert crossings[0] < 0.6 * crossings[1]


def test_random_waypoint_crowds_the_centre_as_theory_says(rng):
    # On a line the stationary density is 6x(1 - x), whose variance is 1/20.
    line = np.column_stack([np.linspace(0, 1000, 1001), np.zeros(1001)])
    x = random_waypoint_tracks(rng, line, 2000, 20, 100)[..., 0] / 1000
    assert x.var() == pytest.approx(1 / 20, rel=0.05)


def test_traffic_processes_have_their_stated_moments(rng):
    for noise in (autoregressive(rng, (500, 200), 0.8), regimes(rng, (500, 200), 5)):
        assert noise.var() == pytest.approx(1, abs=0.05)
        assert np.mean(noise[1:] * noise[:-1]) == pytest.approx(0.8, abs=0.05)
        assert lognormal_factor(noise, 0.5).mean() == pytest.approx(1, abs=0.03)


def test_busy_columns_are_dealt_in_turn_and_shared_if_too_few():
    trace = Trace(np.tile([1.0, 0, 10, 100], (10, 1)), 600, tuple("abcd"))
    assert (trace.means(2, 1, 3) @ trace.dealt(2)).tolist() == [[101, 10]]
    assert (trace.means(2, 1, 3) @ trace.dealt(4)).tolist() == [[1, 10, 100, 1]]


@pytest.mark.parametrize("length", [50, 101, 4320])
def test_a_traces_splits_share_no_row(length):
    trace = Trace(np.ones((length, 1)), 600, ("a",))
    rows = [row for split in ("train", "validation", "test") for row in trace.rows(split)]
    assert rows == list(range(length))
    trace.require(length // 5, "a test")
    with pytest.raises(ValueError, match="too short for a test"):
        trace.require(length // 5 + 2, "a test")
