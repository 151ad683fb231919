import warnings

import numpy as np
import pytest

from slicegym.envs.reconfiguration import ReconfigurationEnv
from slicegym.envs.reconfiguration.actions import encode
from slicegym.network import DefaultsWarning, Trace, expected_outage


@pytest.mark.filterwarnings("ignore:.*cannot carry the minimums")
@pytest.mark.parametrize("control", ["compact", "full"])
@pytest.mark.parametrize("keywords", [{}, {"backhaul_scale": 0.03, "routes": 2}], ids=str)
def test_reservations_fit_and_what_is_kept_stays_to_the_bit(started, control, keywords):
    env = started(control=control, periods=40, **keywords)
    env.action_space.seed(0)
    plant, users = env.model.plant, env.world.users
    for _ in range(40):
        before, action = env.reservation, env.action_space.sample()
        rewards = env.step(action)[4]["rewards"]
        rate, bandwidth = env.reservation
        link_mbps = np.zeros(len(plant.capacity_mbps))
        for (k, d, m), mbps in np.ndenumerate(rate):
            route = plant.route_links[users.cell[k, d], m]
            link_mbps[route[route >= 0]] += mbps
        assert (link_mbps <= plant.capacity_mbps + 1e-9).all()
        assert (np.bincount(users.cell.ravel(), bandwidth.ravel()) <= 20 + 1e-9).all()
        assert min(rate.min(), bandwidth.min()) >= 0

        flags = action[:4].reshape(2, 2) > 0 if control == "full" else action > [[0], [1]]
        assert rewards["reconfiguration"] == -25 * flags.sum()
        for old, new, changed in zip(before, env.reservation, flags, strict=True):
            kept = ~changed[users.slice_of]
            assert np.array_equal(old[kept], new[kept])


def test_the_penalty_falls_on_the_downlinks_that_break_the_outage_limit(started):
    env = started(snr_drift_db=4.0)
    problem = env.problem(0)
    rate, bandwidth = env.reservation.rate_mbps[..., 0], env.reservation.bandwidth_mhz
    outage = expected_outage(rate, bandwidth, 10 ** (problem.users.snr_db / 10))
    breaks = outage > np.array([0.1, 0.2])[problem.users.slice_of, None] * rate
    over_mbps = rate - problem.efficiency * bandwidth
    assert breaks.any()
    assert np.array_equal(breaks, over_mbps > 0)
    info = env.step([0, 0])[4]
    assert info["cost"] == pytest.approx(10 * over_mbps[breaks].sum(), abs=0.1)
    assert env.step([1, 1])[4]["cost"] == 0


def test_a_full_action_can_say_what_a_compact_one_does(started):
    compact, full, change = started(), started(control="full"), np.array([1, 2])
    problem, held = full.view().problem()
    action = encode(problem, problem.refit(held, change)[0], change > 0, change > 1)
    assert full.step(action)[1] == pytest.approx(compact.step(change)[1], rel=1e-5)


def test_the_estimated_gains_follow_the_real_ones(started):
    env, estimated, real = started(preset="default"), [], []
    for period in range(30):
        view = env.view()
        problem, held = view.problem()
        kept, rates, both = (
            problem.objective(problem.refit(held, np.full(3, c))[0]) for c in range(3)
        )
        estimated.append([view.appraisal.rates_gain.sum(), view.appraisal.joint_gain.sum()])
        real.append([rates - kept, both - rates])
        env.step(np.full(3, 2 * (period % 5 == 0)))
    estimated, real = np.transpose(estimated), np.transpose(real)
    assert estimated[0] == pytest.approx(real[0], rel=0.15, abs=10)
    assert np.corrcoef(estimated[1], real[1])[0, 1] > 0.9


def test_the_paper_preset_makes_the_papers_change(started):
    env = started(preset="paper")
    before, after = (env.problem(period).demand.mean_mbps for period in (-1, 0))
    assert after[:80] / before[:80] == pytest.approx(np.e)
    assert after[80:160].mean() == pytest.approx(2, rel=0.15)
    assert np.array_equal(after[160:], before[160:])
    assert env.problem(0).terms.min_rate_mbps[:3].tolist() == [0, 0, 400]


def test_with_samples_the_reward_is_still_the_true_expectation(started):
    sampled, known = started(statistics="samples"), started()
    assert not np.allclose(sampled.view().known.demand.mean_mbps, known.seen.demand.mean_mbps)
    truth = known.problem(0)
    reward = sampled.step([2, 2])[1]
    assert reward == pytest.approx(truth.objective(sampled.reservation, changes=4))
    assert reward < known.step([2, 2])[1]


def test_each_slice_follows_its_column_of_a_trace(started):
    values = np.column_stack([np.ones(100), np.tile([1.0, 3.0], 50)])
    env = started(trace=Trace(values, 7200.0, ("flat", "swinging")), user_drift=0)
    swings = np.abs(np.diff(env.world.eta, axis=0))
    assert np.allclose(swings[:, :16], 0)
    assert np.allclose(swings[:, 16:], np.log(3))


@pytest.mark.parametrize(
    ("field", "name"), [("topology", "zoo_Marwan.graphml"), ("trace", "kaggle_lte_hourly.csv")]
)
def test_real_files(started, shared_data, field, name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DefaultsWarning)
        env = started(**{field: shared_data / name})
    assert env.step([2, 2])[4]["rewards"]["revenue"] > 0


def test_minimums_out_of_reach_warn_once(started):
    with pytest.warns(DefaultsWarning, match="misses them.*min_rate_mbps") as caught:
        started(bandwidth_mhz=1).reset(seed=2_000_000)
    assert len(caught) == 1


def test_a_change_must_keep_the_users():
    with pytest.raises(ValueError, match="slices_after"):
        ReconfigurationEnv(slices_after=[{"users": 3}])


def test_served_share_and_broken_downlinks_match_a_simulated_period(started):
    env, rng, draws = started(periods=1, snr_drift_db=4.0), np.random.default_rng(0), 20_000
    metrics, users = env.step([0, 0])[4]["metrics"], env.seen.users
    rate, bandwidth = env.reservation.rate_mbps[..., 0], env.reservation.bandwidth_mhz
    fading = rng.exponential(size=(draws, *rate.shape))
    carried = np.minimum(rate, bandwidth * np.log2(1 + 10 ** (users.snr_db / 10) * fading)).mean(0)
    demand = rng.lognormal(env.world.eta[1], 0.5, (draws, len(rate)))
    served = np.minimum(demand, rate.sum(axis=1)) * carried.sum(axis=1) / (rate.sum(axis=1) + 1e-9)
    assert metrics["served_share"] == pytest.approx(served.sum() / demand.sum(), rel=0.005)
    broken = carried < rate * (1 - np.array([0.1, 0.2])[users.slice_of, None])
    assert metrics["broken_downlink_share"] == pytest.approx(broken[rate > 1e-3].mean(), abs=0.08)


def test_only_a_full_action_that_overfills_is_invalid(started):
    env = started(control="full", periods=3, invalid_action_price=7)
    problem, held = env.view().problem()
    everyone, greedy = np.ones(2, bool), np.ones(env.action_space.shape)
    fitting = encode(problem, problem.refit(held, 2 * everyone)[0], everyone, everyone)
    infos = [env.step(action)[4] for action in (fitting, greedy, np.append([-1] * 4, greedy[4:]))]
    assert [info["rewards"]["invalid_action"] for info in infos] == [0, -7, 0]
    assert infos[-1]["metrics"]["invalid_actions"] == 1
