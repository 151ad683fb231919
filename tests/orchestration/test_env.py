import copy
from dataclasses import replace

import numpy as np
import pytest

import slicegym
from slicegym.envs.reconfiguration.actions import encode
from slicegym.network import DefaultsWarning
from slicegym.network.radio.outage import expected_outage


def action(running=(1, 1, 1), change=(0, 0, 0), factor=(2, 2, 2), everything=0):
    return np.append(np.column_stack([running, change, factor]), everything)


def fullness(env):
    """Of each link and each access point, added up path by path."""
    plant, (rate, bandwidth) = env.model.plant, env.reservation
    link_mbps, cell_mhz = np.zeros(len(plant.capacity_mbps)), np.zeros(len(plant.budget_mhz))
    for (k, d), cell in np.ndenumerate(env.world.users.cell):
        cell_mhz[cell] += bandwidth[k, d]
        for route, mbps in zip(plant.route_links[cell], rate[k, d], strict=True):
            link_mbps[route[route >= 0]] += mbps
    return link_mbps / plant.capacity_mbps, cell_mhz / plant.budget_mhz


@pytest.mark.parametrize("control", ["compact", "full"])
@pytest.mark.parametrize("keywords", [{}, {"backhaul_scale": 0.2, "routes": 2}], ids=str)
def test_capacities_hold_in_every_period_and_absent_users_hold_nothing(started, control, keywords):
    for seed in range(3):
        env, over = started(seed, control=control, **keywords), False
        while not over:
            over = env.step(env.action_space.sample())[2]
            assert max(part.max() for part in fullness(env)) <= 1 + 1e-9
            assert not any(part[env.day.presence == 0].any() for part in env.reservation)


def test_the_backhaul_binds_only_when_it_is_thin(started):
    def first_day(preset, **keywords):
        env = started(preset=preset, **keywords)
        reward = env.step(action([1] * 5, [2] * 5, [2] * 5))[1]
        return reward + 5_000 + 1_500, (fullness(env)[0] > 0.98).sum()

    (thin, full_links), (usual, none) = first_day("thin-backhaul"), first_day("default")
    assert (full_links >= 5, none) == (True, 0)
    assert thin < 0.95 * usual
    assert usual == pytest.approx(first_day("default", backhaul_scale=1000)[0], rel=1e-3)


def test_what_is_kept_stays_to_the_bit_until_its_users_leave(started):
    env = started(set_share=0.6)
    env.step(action(change=(2, 2, 2)))
    (rate, bandwidth), slice_of = env.reservation, env.model.slice_of
    for _ in range(6):
        yesterday = env.day.presence
        env.step(action(change=(0, 1, 2)))
        stays = (env.day.presence > 0)[:, None]
        assert np.array_equal(env.reservation[0][slice_of == 0], (rate * stays[..., None])[:12])
        assert np.array_equal(env.reservation[1][slice_of < 2], (bandwidth * stays)[:24])
    assert (yesterday > env.day.presence).any()


def test_switching_on_pays_the_start_up_and_refits_everything_that_runs(started):
    env = started()
    rewards = [env.step(action(running=(1, 0, 1)))[4]["rewards"] for _ in range(6)]
    assert {(r["activation"], r["startup"], r["reconfiguration"]) for r in rewards} == {
        (-600, 0, 0)
    }
    rewards = env.step(action())[4]["rewards"]
    assert [rewards[name] for name in ("activation", "startup", "reconfiguration")] == [
        -900,
        -720,
        -6 * 25,
    ]
    assert rewards["shortfall"] == 0


def test_with_everything_off_only_the_tenant_s_minimum_is_paid_for(started):
    _, reward, _, _, info = started().step(action(running=(0, 0, 0)))
    assert reward == info["rewards"]["shortfall"] == -info["cost"] == -10 * 100


def test_masked_choices_change_nothing_and_are_counted(started):
    env = started(invalid_action_price=7.0)
    env.step(action(running=(1, 0, 1)))
    mask = env.action_masks()[:-2].reshape(3, 10)
    assert mask[:, :5].tolist() == [[0, 1, 1, 1, 1], [1, 0, 1, 0, 0], [0, 1, 1, 1, 1]]
    observation, reward, *_ = copy.deepcopy(env).step(action(running=(1, 0, 1)))
    for masked in (action((0, 0, 1)), action((1, 1, 1)), action((1, 0, 1), (0, 2, 0))):
        step = copy.deepcopy(env).step(masked)
        assert np.array_equal(step[0], observation)
        assert step[1] == pytest.approx(reward - 7)


def test_the_last_entry_refits_all_that_runs(started):
    one, other = started(), started()
    for _ in range(2):
        by_rows = one.step(action((1, 0, 1), (2, 0, 2)))
        assert other.step(action((1, 0, 1), (1, 0, 0), everything=1))[1:] == by_rows[1:]
    assert other.invalid_actions == 0


def test_a_higher_reserve_factor_takes_bandwidth_from_the_others(started):
    held_mhz = []
    for factor in range(5):
        env = started()
        env.step(action(change=(2, 2, 2), factor=(factor, 2, 2)))
        held_mhz.append(env.reservation.bandwidth_mhz[:12].sum())
    assert (np.diff(held_mhz) > 0).all()


def test_full_control_can_play_what_the_allocator_does(started):
    compact, full = started(), started(control="full")
    reward = compact.step(action((1, 0, 1), (2, 0, 2)))[1]
    flags = compact.day.running
    rest = encode(full.view().situation()[0].problem(), compact.reservation, flags, flags)
    assert full.step(np.append(2.0 * flags - 1, rest))[1] == pytest.approx(reward, rel=1e-5)


def test_nothing_shows_the_present_the_future_or_a_slice_that_is_off(started):
    env, rng = started(), np.random.default_rng(0)
    twin, world, slice_of = copy.deepcopy(env), env.world, env.model.slice_of
    hidden = np.zeros(world.departure.shape, bool)
    hidden[6:, 1] = hidden[12:] = True
    noise = rng.normal(size=hidden.shape) * hidden
    present = world.present.copy()
    present[2:] = 1 - present[2:]
    twin.world = replace(
        world,
        present=present,
        eta=world.eta + noise[:, slice_of],
        measured_eta=world.measured_eta + noise[:, slice_of],
        snr_db=world.snr_db + noise[:, slice_of, None],
        departure=world.departure + noise,
    )
    for _ in range(6):
        steps = [each.step(action((1, 0, 1), (2, 0, 1))) for each in (env, twin)]
        assert np.array_equal(steps[0][0], steps[1][0])
        np.testing.assert_equal(vars(env.view()), vars(twin.view()))
    assert env.step(action())[1] != twin.step(action())[1]


@pytest.mark.parametrize(("statistics", "error"), [("known", 0), ("samples", 0.5 / 30**0.5)])
def test_the_view_has_the_last_period_s_demand_to_within_its_samples(started, statistics, error):
    env = started(preset="default", statistics=statistics)
    for _ in range(3):
        env.step(action([1] * 5, [0] * 5, [2] * 5))
    view = env.view()
    assert (view.known.eta - env.truth(2).eta).std() == pytest.approx(error, rel=0.15)
    assert view.level == pytest.approx(view.known.eta.reshape(5, -1).mean(axis=1))
    assert view.usual_departure == pytest.approx(np.median(view.departures[-7:], axis=0))


def test_rewards_and_metrics_agree_with_sampled_demand_and_fading(started):
    env = started(periods=1, snr_drift_db=2.0)
    info = env.step(action((1, 0, 1), (2, 0, 2)))[4]
    true, rng, draws = env.truth(0), np.random.default_rng(0), 20_000
    slice_of, presence = true.users.slice_of, true.users.presence
    demand = presence * rng.lognormal(true.eta, 0.5, (draws, len(presence)))
    rate, bandwidth = env.reservation.rate_mbps[..., 0], env.reservation.bandwidth_mhz
    snr, reserved = 10 ** (true.users.snr_db / 10), rate.sum(axis=1)
    within = np.minimum(demand, reserved)
    revenue = 90 * -np.expm1(-0.045 * within).sum(axis=1).mean()
    members = np.eye(3)[slice_of]
    carried = np.minimum(demand @ members, reserved @ members).sum(axis=1).mean()
    assert info["rewards"]["revenue"] == pytest.approx(revenue, rel=5e-3)
    assert info["rewards"]["carried"] == pytest.approx(carried, rel=5e-3)

    capacity = bandwidth * np.log2(1 + snr * rng.exponential(size=(draws, *snr.shape)))
    delivered = np.minimum(rate, capacity).sum(axis=2) / np.maximum(reserved, 1e-12)
    served_share = (within * delivered).sum() / demand.sum()
    assert info["metrics"]["served_share"] == pytest.approx(served_share, rel=5e-3)

    used, limit = rate > 1e-3, np.array([0.1, 0.2, 0.3])[slice_of, None]
    broken = used & (expected_outage(rate, bandwidth, snr) > limit * rate)
    assert 0 < broken.sum() / used.sum() == pytest.approx(info["metrics"]["broken_downlink_share"])


@pytest.mark.parametrize("running", [(1, 1, 1, 1, 1), (1, 0, 1, 1, 0), (0, 1, 0, 1, 1)], ids=str)
def test_a_slice_s_worth_is_about_what_is_earned_with_it_less_without(started, running):
    outlook, running = started(preset="default").outlook, np.array(running, bool)
    each = np.eye(5, dtype=bool)
    exact = [outlook.value(running | own) - outlook.value(running & ~own) for own in each]
    assert np.abs(outlook.worth(running) - exact).mean() < 0.25 * np.std(exact)


def test_shaping_pays_a_day_s_choice_at_once(started):
    still = dict.fromkeys(("daily_swing", "regime_swing", "burst_rate", "user_drift"), 0)
    shaped, paid = [], []
    for running in ((1, 1, 1), (1, 0, 0)):
        env = started(**still, snr_drift_db=0, user_sets=1, statistics="known")
        potentials, rewards = [env.shaping_potential()], []
        for _ in range(6):
            rewards.append(env.step(action(running, np.multiply(running, 2)))[1])
            potentials.append(env.shaping_potential())
        shaped.append(np.diff(potentials) + rewards)
        paid.append(np.array(rewards))
    assert potentials[0] == 0
    # What is left after the first period is the cost of refitting two more slices.
    assert (shaped[1] - shaped[0])[1:] == pytest.approx(4 * 25, abs=15)
    assert abs(paid[1] - paid[0] - 4 * 25).min() > 50


def test_a_network_is_sized_unless_told_otherwise(started):
    def served_share(**keywords):
        env = started(preset="default", periods=12, topology="topohub:topozoo/Abilene", **keywords)
        policy = slicegym.make_policy("timer", env)
        return [env.step(policy(None)) for _ in range(12)][-1][4]["metrics"]["served_share"]

    with pytest.warns(DefaultsWarning) as caught:
        sized, unsized = served_share(), served_share(sizing="preset")
    assert sized > 0.25 > 0.15 > unsized
    assert sum(str(each.message).startswith("sizing: ") for each in caught) == 1
    assert any('sizing="network"' in str(each.message) for each in caught)
