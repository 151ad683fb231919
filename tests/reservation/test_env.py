import warnings

import numpy as np
import pytest

import slicegym
from slicegym.baselines.reservation.actions import as_action
from slicegym.envs.reservation import ReservationEnv
from slicegym.envs.reservation.view import BOOK, DEFER, REJECT
from slicegym.network import Trace


def test_a_booking_earns_its_value_less_its_weighted_cost():
    env = ReservationEnv(preset="paper")
    env.reset(seed=0)
    view = env.view()
    request = view.request
    _, reward, *_ = env.step(BOOK)
    assert request.value == (3 if request.premium else 1) * len(request.chains)
    assert reward == pytest.approx(request.value - 2e-4 * view.quoted_cost)
    assert env.step(REJECT)[1] == 0


def test_deferring_to_the_end_books_nothing_and_answers_just_in_time():
    env = ReservationEnv(preset="small")
    _, info = env.reset(seed=0)
    while "metrics" not in info:
        view = env.view()
        assert env.action_masks()[DEFER] == (view.request.start_slot > view.slot + 1)
        *_, info = env.step(DEFER)
    assert info["metrics"]["acceptance"] == 0
    waited = env.world.start_slot - env.world.arrival_time
    assert info["metrics"]["response_delay_slots"] == pytest.approx(waited.mean())


def test_an_invalid_plan_gives_way_to_the_placers():
    env = ReservationEnv(control="full")
    env.reset(seed=0)
    request, quote = env.queue[0], env.quote
    all_on_the_root = np.zeros_like(quote.plan)
    all_on_the_root[:, 0] = np.array(request.chains)[:, None]
    env.step(as_action(env.config, env.action_space, BOOK, all_on_the_root))
    assert env.ledger.invalid_plans == env.invalid_actions == 1
    free = env.ledger.free[request.slots]
    np.testing.assert_allclose(env.infrastructure.bookable - free, quote.usage, atol=1e-9)


def test_masked_actions_are_counted_and_charged():
    env, masked, charged = ReservationEnv(preset="small", load=3, invalid_action_price=2), 0, 0.0
    _, info = env.reset(seed=0)
    env.action_space.seed(0)
    while "metrics" not in info:
        action = env.action_space.sample()
        masked += not env.action_masks()[action]
        *_, info = env.step(action)
        charged += info["rewards"]["invalid_action"]
    assert info["metrics"]["invalid_actions"] == masked == -charged / 2 > 0


def test_a_valid_plan_is_booked_as_given():
    env = ReservationEnv(control="full")
    env.reset(seed=0)
    request, quote = env.queue[0], env.quote
    plan = quote.plan.copy()
    radio_vnf = env.infrastructure.need(request).sizes[:, 2].argmax()
    plan[:, env.infrastructure.network.cells, radio_vnf] = 0
    for t, chains in enumerate(request.chains):
        np.add.at(plan[t, :, radio_vnf], np.resize(env.infrastructure.network.cells, chains), 1)
    env.step(as_action(env.config, env.action_space, BOOK, plan))
    assert env.ledger.invalid_plans == 0
    assert env.ledger.cost[request.number] > quote.cost


def test_rivals_are_the_pending_requests_that_pay_more_for_radio():
    env, rivals_seen = ReservationEnv(), 0
    env.reset(seed=1)
    for _ in range(60):
        view, world = env.view(), env.world
        asked_gbps = np.zeros(len(env.ledger.free))
        for other in view.queue + view.deferred:
            if world.value_per_gbps[other.number] > world.value_per_gbps[view.request.number]:
                asked_gbps[other.slots] += world.radio_gbps[other.number, : len(other.chains)]
        total_gbps = env.infrastructure.radio_gbps
        np.testing.assert_allclose(view.rival_radio, asked_gbps[view.request.slots] / total_gbps)
        free_gbps = view.free[view.window(view.request), :, 2].sum(axis=1)
        np.testing.assert_allclose(view.free_radio, free_gbps / total_gbps)
        rivals_seen += view.rival_radio.any()
        env.step(DEFER if env.action_masks()[DEFER] else BOOK)
    assert rivals_seen > 10


def test_a_trace_sets_the_arrival_rate_from_its_own_split():
    values = np.repeat([1.0, 1.0, 1.0, 0.0, 3.0], 40)[:, None]
    env = ReservationEnv(trace=Trace(values, 600.0, ("cell",)))
    counts = []
    for seed in (2_000_000, 1_000_000, 0):
        env.reset(seed=seed)
        counts.append(len(env.world.requests))
    assert counts == pytest.approx([128, 1, 384], rel=0.25)
    with pytest.raises(ValueError, match="trace: too short"):
        ReservationEnv(trace=Trace(values[:100], 600.0, ("cell",)))


@pytest.mark.parametrize(
    ("keyword", "name"),
    [
        ("topology", "zoo_Heanet.gml"),
        ("topology", "zoo_Marwan.graphml"),
        ("topology", "sites_optus_melbcbd.csv"),
        ("trace", "milan_long_6sq_1d.csv"),
    ],
)
def test_real_files_can_be_played(keyword, name, shared_data, play):
    with warnings.catch_warnings(action="ignore"):
        env = ReservationEnv(preset="small", **{keyword: shared_data / name})
        total, _ = play(env, slicegym.make_policy("heuristic", env))
    assert total > 0
    assert env.ledger.free.min() > -1e-8


def test_a_slice_type_must_have_one_radio_end():
    vnf = {"name": "vGW", "per_user": (0.1, 0, 0), "per_instance": (1, 0, 0)}
    kind = {"name": "wired", "vnfs": [vnf, vnf], "users": 9, "satisfaction": 0.9}
    with pytest.raises(ValueError, match=r"slice_types.*radio"):
        ReservationEnv(slice_types=[kind | {"link_gbps": 1, "link_gbps_per_user": 0.1}])
