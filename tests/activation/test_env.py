import warnings

import networkx as nx
import numpy as np
import pytest

from slicegym.envs.activation import ActivationEnv
from slicegym.network import DefaultsWarning, Network, Trace

SEED = 2_000_000


def started(**keywords):
    env = ActivationEnv(**{"preset": "small", **keywords})
    env.reset(seed=SEED)
    return env


@pytest.mark.filterwarnings("ignore:.*cannot carry the minimums")
@pytest.mark.parametrize("keywords", [{}, {"backhaul_scale": 0.03, "routes": 3}], ids=str)
def test_every_reservation_fits_and_slices_that_are_off_hold_nothing(keywords):
    env = started(periods=30, **keywords)
    env.action_space.seed(0)
    plant, users = env.model.plant, env.world.users
    for _ in range(30):
        action = env.action_space.sample()
        env.step(action)
        rate, bandwidth = env.reservation
        link_mbps, cell_mhz = np.zeros(len(plant.capacity_mbps)), np.zeros(len(plant.budget_mhz))
        for (k, d, m), mbps in np.ndenumerate(rate):
            route = plant.route_links[users.cell[k, d], m]
            link_mbps[route[route >= 0]] += users.presence[k] * mbps
        np.add.at(cell_mhz, users.cell, users.presence[:, None] * bandwidth)
        assert (link_mbps <= plant.capacity_mbps + 1e-9).all()
        assert (cell_mhz <= plant.budget_mhz + 1e-9).all()
        assert min(rate.min(), bandwidth.min()) >= 0
        off = action[users.slice_of] == 0
        assert not rate[off].any()
        assert not bandwidth[off].any()


def test_the_reward_is_the_mean_of_simulated_periods():
    env, rng, draws = started(), np.random.default_rng(0), 20_000
    users = env.world.users
    eta = env.world.log_demand[0][users.slice_of] + env.world.user_offset
    rewards = env.step([1, 1, 1])[4]["rewards"]
    rate, bandwidth = env.reservation.rate_mbps.sum(axis=2), env.reservation.bandwidth_mhz
    served = np.minimum(rng.lognormal(eta, 0.5, (draws, len(eta))), rate.sum(axis=1))
    fading = rng.exponential(size=(draws, *rate.shape))
    outage = np.maximum(rate - bandwidth * np.log2(1 + 10 ** (users.snr_db / 10) * fading), 0)
    revenue = 90 * (1 - np.exp(-0.045 * served))
    assert rewards["revenue"] == pytest.approx(revenue.mean(0) @ users.presence, rel=0.003)
    assert rewards["outage"] == pytest.approx(-3 * outage.mean(0).sum(1) @ users.presence, rel=0.02)


def test_costs_of_running_starting_and_leaving_a_tenant_with_nothing():
    env = started()
    _, reward, *_, info = env.step([0, 0, 0])
    assert (reward, info["cost"]) == (-10 * 150, 150)
    first, second = (env.step(action)[4]["rewards"] for action in ([1, 1, 0], [1, 0, 1]))
    assert (first["activation"], first["startup"], first["shortfall"]) == (-600, -240, 0)
    assert second["startup"] == -120


def test_with_samples_the_view_holds_an_estimate_and_more_samples_earn_more():
    envs = [started(statistics="samples", samples=count) for count in (2, 300)] + [started()]
    view = envs[0].view()
    assert view.samples_mbps.shape == (36, 2)
    assert not np.allclose(view.known.demand.survival, envs[0].problem(0).demand.survival)
    assert not view.known.demand.survival.flags.writeable
    few, many, known = (env.step([1, 1, 1])[4]["rewards"] for env in envs)
    few, many, known = (rewards["revenue"] + rewards["outage"] for rewards in (few, many, known))
    assert few < many == pytest.approx(known, rel=0.01)


def test_a_trace_drives_demand_and_splits_keep_to_their_rows():
    values = np.repeat([1.0, 2.0, 4.0], [60, 20, 20])[:, None]
    env = ActivationEnv(preset="small", trace=Trace(values, 3600.0, ("a",)))
    for seed, factor in ((2_000_000, 1), (1_000_000, 2), (0, 4)):
        env.reset(seed=seed)
        assert np.allclose(env.world.log_demand, np.log(factor) + np.array([3.3, 2.8, 2.8]))
    with pytest.raises(ValueError, match="trace: too short"):
        ActivationEnv(trace=Trace(values, 3600.0, ("a",)))


@pytest.mark.filterwarnings("ignore:.*cannot carry the minimums")
def test_two_cells_of_which_one_is_the_gateway():
    graph = nx.Graph()
    graph.add_node("a", x_m=0.0, y_m=0.0, cell=True, gateway=True, bandwidth_mhz=100.0)
    graph.add_node("b", x_m=900.0, y_m=0.0, cell=True)
    graph.add_edge("a", "b", capacity_mbps=20.0, delay_ms=1.0)
    with pytest.warns(DefaultsWarning, match="bandwidth_mhz"):
        env = started(topology=Network(graph))
    env.step([1, 1, 1])
    assert env.model.plant.budget_mhz.tolist() == [100, 35]
    through_link = (env.world.users.cell == 1) * env.world.users.presence[:, None]
    assert (through_link * env.reservation.rate_mbps[..., 0]).sum() == pytest.approx(20, rel=0.03)


@pytest.mark.parametrize(
    ("keywords", "symptom"),
    [
        ({"backhaul_scale": 0.01}, "misses them"),
        ({"bandwidth_mhz": 1}, "to outage"),
        ({"tenants": [{}, {"min_rate_mbps": 50}]}, "misses them by 50"),
    ],
    ids=str,
)
def test_minimums_out_of_reach_warn_once(keywords, symptom):
    with pytest.warns(DefaultsWarning, match=f"{symptom}.*min_rate_mbps") as caught:
        started(**keywords).reset(seed=SEED)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_a_tenant_whose_slices_start_off_is_no_cause_for_a_warning():
    slices = [{"users": 12, "log_demand": 4}, {"users": 12, "log_demand": 1, "tenant": 1}]
    env = started(slices=slices, tenants=[{}, {"min_rate_mbps": 50}])
    assert env.account.shortfall.sum() == 50


@pytest.mark.parametrize(
    ("field", "name"),
    [
        ("topology", "zoo_Heanet.gml"),
        ("topology", "sites_optus_melbcbd.csv"),
        ("trace", "kaggle_lte_hourly.csv"),
    ],
)
def test_real_files(shared_data, field, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DefaultsWarning)
        env = started(**{field: shared_data / name})
    assert env.step([1, 1, 1])[4]["rewards"]["revenue"] > 0


@pytest.mark.parametrize(
    "keywords",
    [{"slices": [{"tenant": 5}]}, {"slices": [{"users": 0}]}, {"slices": []}, {"routes": 0}],
    ids=str,
)
def test_a_bad_keyword_is_named(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        ActivationEnv(**keywords)
