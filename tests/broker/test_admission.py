from itertools import combinations, product

import numpy as np
import pytest

from slicegym.baselines.broker.annealer import anneal, decode
from slicegym.baselines.broker.packer import knapsack, pack, select
from slicegym.baselines.broker.scenarios import anneal_starts
from slicegym.baselines.broker.table3 import race
from slicegym.envs.broker import BrokerConfig
from slicegym.envs.broker.booking import added_overflow, earliest_start, full_action, start_of
from slicegym.envs.broker.world import draw_batch


def booked_by(starts, batch, shares):
    booked = np.zeros(shares.shape[1:])
    for i in np.flatnonzero(starts >= 0):
        during = slice(starts[i], starts[i] + batch.slots[i])
        assert during.stop <= len(booked)
        booked[during] += batch.blocks[i] * shares[i, during]
    return booked


def test_earliest_start_matches_trying_every_start():
    rng = np.random.default_rng(0)
    for _ in range(300):
        share, booked = rng.random((12, 3)), 8 * rng.random((12, 3))
        slots, first, capacity = rng.integers(1, 6), rng.integers(6), np.array([9.0, 10, 11])
        fits = (booked + 5 * share <= capacity).all(axis=1)
        expected = next((s for s in range(first, 13 - slots) if fits[s : s + slots].all()), -1)
        assert earliest_start(share, 5.0, slots, booked, capacity, first) == expected


def test_added_overflow_matches_quadrature():
    rng = np.random.default_rng(0)
    traffic, expected, capacity = 6 * rng.random((8, 2)), 12 * rng.random((8, 2)), np.full(2, 10.0)
    stray = np.linspace(-3, 3, 20_001)[:, None, None]
    short = np.maximum(expected + traffic + stray - 10, 0) - np.maximum(expected + stray - 10, 0)
    assert added_overflow(traffic, expected, capacity, 0.3) == pytest.approx(
        short.mean(axis=(0, 2)), abs=1e-3
    )


def test_every_start_survives_the_full_action():
    for latest in (0, 1, 31, 999):
        starts = list(range(latest + 1))
        assert [start_of(float(full_action(s, latest, 0)[1]), latest) for s in starts] == starts


@pytest.mark.parametrize("seed", range(20))
def test_one_knapsack_equals_bin_kp_over_all_pairs_and_theorem_2_holds(seed):
    rng = np.random.default_rng(seed)
    area, profit, box = rng.integers(5, 50, 9), rng.random(9), 100
    best = 0
    for pair in combinations(range(9), 2):
        for chosen in product([False, True], repeat=7):
            items = [*pair, *np.delete(np.arange(9), pair)[list(chosen)]]
            best = max(best, profit[items].sum() if area[items].sum() <= box else 0)
    assert profit[knapsack(area, profit, box)].sum() == pytest.approx(best)
    assert profit[select(area, profit, np.zeros(9, int), box)].sum() >= best / 2.5


def test_a_sequence_pair_orders_requests_in_time():
    timing = np.array([[2, 0, 8], [3, 0, 7], [4, 0, 6]])
    items = (np.ones((3, 10, 1)), np.ones(3), timing, np.array([1.0, 2, 4]), np.zeros((10, 1)))
    starts, room = np.empty(3, int), np.array([5.0])
    assert decode(np.array([[0, 1, 2], [0, 1, 2]]), 3, items, room, starts) == 7
    assert starts.tolist() == [0, 2, 5]
    decode(np.array([[1, 0, 2], [0, 1, 2]]), 3, items, room, starts)
    assert starts.tolist() == [0, 0, 3]


@pytest.mark.parametrize("seed", range(4))
def test_plans_fit_and_the_annealer_improves_on_the_packer(seed):
    rng = np.random.default_rng(seed)
    batch = draw_batch(rng, BrokerConfig())
    shares = rng.uniform(0.4, 1, (len(batch), 36, 3))
    packed = pack(batch, batch.price, np.full(36, 200))
    assert booked_by(packed, batch, np.ones_like(shares)).max() <= 200
    unchanged = anneal(rng, batch, batch.price, shares, np.full(3, 200.0), packed, 0)
    assert np.array_equal(unchanged >= 0, packed >= 0)
    annealed = anneal(rng, batch, batch.price, shares, np.full(3, 200.0), packed, 2000)
    assert booked_by(annealed, batch, shares).max() <= 200 + 1e-6
    assert batch.price[annealed >= 0].sum() > batch.price[packed >= 0].sum()


def test_the_annealer_comes_within_5_percent_of_the_milp():
    config = BrokerConfig(
        tenants=4, requests_per_tenant=(3, 3), window_s=3600, request_share=(0.1, 0.4)
    )
    result = race(np.random.default_rng(0), config, exact=True)
    assert 0.95 * result["milp_limit"] <= result["annealer_profit"] <= result["milp_limit"] + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_annealed_starts_match_trying_every_plan(seed):
    rng = np.random.default_rng(seed)
    usage, capacity = rng.random((2, 4, 6), np.float32), np.full(6, 10, np.float32)
    tenant, slots = rng.integers(2, size=5), rng.integers(2, 4, 5)
    blocks, price = rng.uniform(6, 12, 5).astype(np.float32), rng.uniform(1, 3, 5)

    def value(starts):
        load = np.zeros((4, 6))
        for i in np.flatnonzero(np.array(starts) >= 0):
            during = slice(starts[i], starts[i] + slots[i])
            load[during] += blocks[i] * usage[tenant[i], during]
        return price @ (np.array(starts) >= 0) - 0.15 * np.maximum(load - 10, 0).sum()

    cooling = np.geomspace(1, 0.02, 3000)
    found = anneal_starts(rng, usage, capacity, tenant, blocks, slots, price, 0.15, cooling)
    best = max(map(value, product(*(range(-1, 5 - n) for n in slots))))
    assert best < price.sum()
    assert value(found) == pytest.approx(best, rel=0.03)
