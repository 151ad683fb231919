import copy
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from scipy.stats import norm

import slicegym
from slicegym.envs.rolling_broker import RollingBrokerEnv
from slicegym.envs.rolling_broker.actions import compact_action
from slicegym.envs.rolling_broker.forecast import forecast_tenants
from slicegym.envs.rolling_broker.outlook import BOOKINGS, added_penalties, overflow
from slicegym.network.queues.deadlines import schedule

SEED = 2_000_000


def steps(env, choose, seed=SEED):
    """Each step's reward and info."""
    observation, _ = env.reset(seed=seed)
    over = False
    while not over:
        observation, reward, over, _, info = env.step(choose(observation))
        yield reward, info


@pytest.mark.parametrize("load", [0.1, 1.5])
def test_windows_add_up_to_one_run_of_the_scheduler(load):
    # The light load leaves windows without requests.
    env = RollingBrokerEnv(preset="small", windows=12, load=load, request_share=(0.3, 0.5))
    rng, slices = np.random.default_rng(0), []

    def choose(observation):
        delay, level = rng.integers(9), rng.integers(4)
        if env.action_masks()[compact_action(delay, level)]:
            start = 9 * env.window + env.world.requests.earliest[env.request] + delay
            slices.append((env.request, start, level))
        return compact_action(delay, level)

    rewards, infos = zip(*steps(env, choose), strict=True)
    assert (np.diff(env.world.first) == 0).any() == (load < 1)
    chosen, starts, levels = np.array(slices).T
    taken, metrics = env.world.requests[chosen], infos[-1]["metrics"]
    _, _, missed, demand = schedule(
        env.world.usage[72:],
        env.capacity,
        taken.tenant.copy(),
        taken.blocks.copy(),
        starts.copy(),
        taken.slots.copy(),
        np.array([1, 5, 10, 15, 30, 100])[taken.traffic_class],
        20,
        (taken.blocks * BOOKINGS[levels])[:, None, None] * np.ones((18, 6)),
        np.zeros((len(chosen), 6)),
    )
    missed, area = missed.sum(axis=0), 200 * 36 * 6
    credit = np.array([30 * 2.6, 20 * 1.16, 10 * 0.82, 10 * 0.67, 5 * 0.48, 5 * 0.26])
    assert sum(rewards) == pytest.approx(
        taken.price.sum() - missed @ credit[taken.traffic_class] / area
    )
    assert sum(info["cost"] for info in infos) == pytest.approx(missed.sum() / area)
    assert env.served.sum() + missed.sum() == pytest.approx(demand.sum())
    assert metrics["worst_slice_missed"] == pytest.approx((missed / demand).max())
    assert metrics["invalid_actions"] == len(rewards) - len(chosen)
    for k in set(taken.traffic_class):
        own = taken.traffic_class == k
        assert metrics[f"class_{k}_missed"] == pytest.approx(missed[own].sum() / demand[own].sum())
    if load > 1:
        assert missed[levels == 3].max() == 0 < missed[levels < 3].max()


@pytest.mark.parametrize("control", ["compact", "full"])
def test_bookings_fit_every_cell_and_the_mask_says_which_will(control):
    env = RollingBrokerEnv(preset="small", load=3, control=control)
    env.action_space.seed(0)

    def choose(observation):
        request, room = env.world.requests[[env.request]], env.capacity - env.ledger.booked
        assert room.min() > -1e-6
        least = [room[s : s + request.slots[0]].min() for s in request.earliest + np.arange(9)]
        fits = request.blocks * BOOKINGS <= np.array(least)[:, None] + 1e-6
        assert env.action_masks().tolist() == [True, *fits.ravel()]
        return env.action_space.sample()

    *_, (_, info) = steps(env, choose)
    assert info["metrics"]["invalid_actions"] > 10


def test_orders_come_at_their_rate_and_the_best_paying_first():
    env = RollingBrokerEnv(preset="small", windows=400, users_per_tenant=1)
    env.reset(seed=SEED)
    requests, first = env.world.requests, env.world.first
    assert np.diff(first).mean() == pytest.approx(45 / 4, rel=0.04)
    assert np.diff(first).var() == pytest.approx(45 / 4, rel=0.2)
    worth = requests.price / requests.area
    assert all((np.diff(part) <= 0).all() for part in np.split(worth, first)[1:])
    papers = np.array([1, 5, 10, 15, 30, 100]) ** -0.5
    by_class = [worth[requests.traffic_class == k].mean() for k in range(6)]
    assert by_class == pytest.approx(papers / papers.mean(), rel=0.05)


def test_nothing_that_a_policy_sees_depends_on_the_future():
    env = RollingBrokerEnv(preset="small")
    env.reset(seed=SEED)
    twin = copy.deepcopy(env)
    now, later = env.now + 9, env.world.first[2]
    twin.world.usage[now:] = twin.world.user_cells[now:] = 0
    twin.world.terms[later:] = twin.world.terms[0]
    for _ in range(env.request, later - 1):
        assert np.array_equal(env.step(2)[0], twin.step(2)[0])
        assert pickle.dumps(asdict(env.view())) == pickle.dumps(asdict(twin.view()))
    assert not np.array_equal(env.step(2)[0], twin.step(2)[0])


def test_overflow_is_the_normal_loss_function():
    for z in np.linspace(-4, 4, 33):
        exact = 0.2 * (norm.pdf(z) + z * norm.cdf(z))
        assert overflow(1 + 0.2 * z, 0.04) == pytest.approx(exact, abs=0.006 * 0.2)


@pytest.mark.parametrize("capacity", [np.full(21, 200.0), np.linspace(100, 300, 21)])
def test_the_forecast_gives_the_mean_and_variance_of_a_cells_load(capacity):
    env, rng, errors, variances = RollingBrokerEnv(), np.random.default_rng(0), [], []
    env.reset(seed=SEED)
    size = capacity / capacity.mean()
    for now in range(72, 520, 9):
        forecast, held = forecast_tenants(env.world.usage[:now], capacity, 9, 27), rng.random(10)
        load = held @ env.world.usage[now : now + 27] / size
        errors.append(load - (held @ forecast.usage)[:, None])
        strays = held[:, None] * forecast.swing
        variances.append(np.einsum("it,ij,jt->t", strays, forecast.covariance, strays))
    assert abs(np.mean(size * errors)) < 0.15 * np.sqrt(np.mean(variances))
    assert np.mean(size * np.square(errors)) == pytest.approx(np.mean(variances), rel=0.2)


def test_the_potential_falls_by_an_options_penalty_and_foretells_the_real_ones():
    env = RollingBrokerEnv()
    policy, foretold, paid = slicegym.make_policy("myopic", env, risk_weight=1), 0.0, 0.0
    env.reset(seed=SEED)
    over = False
    while not over:
        action, before, view = policy(None), env.shaping_potential(), env.view()
        ledger, request = env.ledger, env.world.terms[env.request]
        added = np.empty((8 + request["slots"], 4))
        added_penalties(ledger.outlook, ledger.comoving, ledger.moments, request, added)
        delay, level = divmod(action - 1, 4)
        expected = added[delay : delay + request["slots"], level].sum() if action else 0
        _, _, over, _, info = env.step(action)
        if view.index + 1 < len(view.batch):
            assert before - env.shaping_potential() == pytest.approx(expected, abs=1e-9)
        foretold, paid = foretold + expected, paid - info["rewards"]["penalty"]
    assert env.shaping_potential() == 0
    assert foretold == pytest.approx(paid, rel=0.3)


def test_violations_show_in_the_observation():
    env = RollingBrokerEnv(preset="small", load=3)
    first = env.layout.unpack(env.reset(seed=SEED)[0])
    while env.window < 4:
        careless = env.layout.unpack(env.step(1)[0])
    assert not first["violations"].any()
    assert careless["violations"].min() > 0
    env.reset(seed=SEED)
    while env.window < 4:
        idle = env.layout.unpack(env.step(0)[0])
    assert not idle["violations"].any()
    assert idle["request"][-1] == pytest.approx(36 / (9 + 36))
    assert careless["request"][-1] < idle["request"][-1]


@pytest.mark.parametrize(
    "keywords",
    [
        {"requests_per_hour": 1e5},
        {"delay_s": 1e5},
        {"lead_s": 1e6},
        {"class_prices": (0, 1, 1, 1, 1, 1)},
        {"request_s": (3600, 1000)},
    ],
)
def test_bad_fields_are_named(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        RollingBrokerEnv(**keywords)
