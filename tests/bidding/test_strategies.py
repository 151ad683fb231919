"""The paper's lemmas and theorems about Algorithm 1, the best response and the social optimum."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from slicegym.baselines.bidding.best_response import BestResponse
from slicegym.baselines.bidding.social_optimum import social_optimum
from slicegym.baselines.bidding.values import cell_values
from slicegym.envs.bidding import BiddingEnv, greet_allocation
from slicegym.envs.bidding.interface import action_for, bids_of
from slicegym.envs.bidding.strategies import greet_bids, user_weights
from slicegym.network.radio.sharing import by_weights, minimum_first

SLICES, CELLS = 3, 6


def well_dimensioned(rng, most_need):
    """A random game that meets Assumption 1: guarantees, users, needs and budgets."""
    users = rng.integers(1, 4, (SLICES, CELLS, 2))
    need = np.sort(rng.random(users.shape), axis=2)
    load = rng.uniform(0.2, 1, (SLICES, CELLS)) * most_need
    need *= (load / (users * need).sum(axis=2))[..., None]
    guarantees = rng.uniform(load, 1 / SLICES)
    return guarantees, users, need, guarantees.sum(axis=1) + rng.exponential(0.5, SLICES)


def greet_round(view_of, game, bids, order, adaptive=True, heard=None):
    guarantees, users, need, budgets = game
    bids = bids.copy()
    for v in order:
        seen = bids if heard is None else heard
        bids[v] = greet_bids(view_of(v, seen, guarantees, users[v], need[v], budgets[v], adaptive))
    return bids


@pytest.mark.parametrize("adaptive", [True, False])
def test_a_well_dimensioned_slice_has_no_outage(rng, view_of, adaptive):
    """Lemma 3, against any bids."""
    for _ in range(200):
        guarantees, users, need, _ = game = well_dimensioned(rng, 1 / SLICES)
        rivals = rng.exponential(rng.choice([0.1, 1, 10]), guarantees.shape)
        rivals *= rng.random(guarantees.shape) < 0.7
        shares = greet_allocation(greet_round(view_of, game, rivals, [0], adaptive), guarantees)
        assert (minimum_first(users[0], need[0], shares[0]).served == users[0]).all()


def test_lemma_3_fails_when_the_share_is_split_by_weights(view_of):
    guarantees = [[0.3], [0.0]]
    view = view_of(0, [[0], [5]], guarantees, [[1, 1]], [[0.01, 0.28]], budget=0.6)
    bids = greet_bids(view)
    share = greet_allocation([bids, [5]], guarantees)[0]
    weights = user_weights(view.seat, bids)
    assert share == pytest.approx([0.3396], abs=1e-4)
    assert share * weights[0, 1] / weights.sum() == pytest.approx([0.2462], abs=1e-4)
    assert by_weights(view.users, view.need, share, weights).served.tolist() == [[1, 0]]
    assert minimum_first(view.users, view.need, share).served.tolist() == [[1, 1]]


@pytest.mark.parametrize("simultaneous", [False, True])
def test_bids_converge_at_theorem_3s_rate(rng, view_of, simultaneous):
    for _ in range(15):
        _, users, need, budgets = game = well_dimensioned(rng, 0.9 / (2 * SLICES - 1))
        most = (users * need).sum(axis=2).max()
        rate = 2 * (SLICES - 1) * most / (1 - most)
        runs = []
        for _ in range(2):
            run = [budgets[:, None] * rng.dirichlet(np.full(CELLS, 0.3), SLICES)]
            for _ in range(25):
                heard = run[-1] if simultaneous else None
                run.append(greet_round(view_of, game, run[-1], range(SLICES), heard=heard))
            runs.append(np.array(run))
        errors = np.abs(runs[0] - runs[1][-1]).sum(axis=2).max(axis=1)
        assert errors[1] > 1e-9 > errors[-1]
        assert (errors <= errors[0] * rate ** np.arange(26) + 1e-12).all()


def test_a_short_budget_serves_the_cheapest_users(view_of):
    view = view_of(0, [[0, 0], [5, 5]], [[1, 1], [0, 0]], [[2, 1], [1, 1]], [[0.1, 0.3]] * 2, 0.55)
    assert greet_bids(view) == pytest.approx([0.2, 0.1])


def test_a_need_that_no_bid_can_meet_loses_only_its_neediest_users(view_of):
    view = view_of(0, [[0], [0.7]], [[0.2], [0.7]], [[2, 1]], [[0.1, 0.3]], 1.0, adaptive=False)
    share = greet_allocation([greet_bids(view), [0.7]], [[0.2], [0.7]])[0]
    assert minimum_first(view.users, view.need, share).served.tolist() == [[2, 0]]


def test_elastic_slices_reach_the_social_optimum(rng, view_of):
    """Lemma 2.1, which needs α = 1 and no guarantees."""
    users = rng.integers(0, 4, (SLICES, CELLS, 2))
    need, budgets = np.zeros(users.shape), rng.uniform(1, 4, SLICES)
    nothing = np.zeros((SLICES, CELLS))
    bids = greet_round(view_of, (nothing, users, need, budgets), nothing, range(SLICES))
    greet = minimum_first(users, need, greet_allocation(bids, nothing))
    best = social_optimum(users, need, np.ones((CELLS, 2)), budgets / users.sum(axis=(1, 2)), 1)
    np.testing.assert_allclose(users * greet.surplus, users * best.surplus)


@pytest.mark.parametrize("fairness", [0.5, 1, 2])
def test_the_social_optimum_matches_a_solver(rng, fairness):
    _, users, need, weights = well_dimensioned(rng, 0.3)
    rate_mbps = rng.uniform(5, 50, (CELLS, 2))
    surplus = social_optimum(users, need, rate_mbps, weights, fairness).surplus
    counts, solved = users[:, 0].ravel(), cp.Variable(2 * SLICES)
    rates = cp.multiply(np.tile(rate_mbps[0], SLICES), solved)
    worth = cp.log(rates) if fairness == 1 else rates ** (1 - fairness) / (1 - fairness)
    objective = cp.Maximize((np.repeat(weights, 2) * counts) @ worth)
    cp.Problem(objective, [counts @ (solved + need[:, 0].ravel()) <= 1]).solve(cp.CLARABEL)
    np.testing.assert_allclose(surplus[:, 0].ravel(), solved.value, atol=1e-4)


@pytest.mark.parametrize(
    "keywords",
    [{}, {"agent_slice": 2}, {"fairness": 2}, {"fairness": 0.5}, {"elastic_share": 6}],
    ids=str,
)
def test_no_sampled_bid_beats_the_best_response(rng, keywords):
    env = BiddingEnv(preset="small", **keywords)
    policy = BestResponse(env)
    for seed in range(2_000_000, 2_000_010):
        env.reset(seed=seed)
        view = env.view()
        best = policy.bids(view)
        spread = np.repeat([0.003, 0.03, 0.3, 2], 250)[:, None]
        sampled = best * np.exp(spread * rng.standard_normal((1000, len(best))))
        sampled *= view.budget / sampled.sum(axis=1, keepdims=True)
        shares = view.market.share_for(np.vstack([best, greet_bids(view), sampled]))
        values = cell_values(view, env.config, shares).sum(axis=1)
        assert best.sum() <= view.budget * (1 + 1e-9)
        assert values[1:].max() <= values[0] + 1e-6
    assert policy.counters() == {"solver_failures": 0}


def test_an_action_expresses_any_bids(rng):
    env = BiddingEnv(population="mixed", agent_slice=1, load=2.5)
    for seed in range(5):
        env.reset(seed=seed)
        view = env.view()
        sparse = rng.dirichlet(np.full(57, 0.05)) * (view.cell_users > 0) * (rng.random(57) < 0.8)
        adaptive = greet_bids(replace(view, adaptive=True))
        for bids in (greet_bids(view), adaptive, sparse * view.budget, np.zeros(57)):
            action = action_for(bids, view)
            placed = bids_of(action.astype(float), view.seat)
            assert action in env.action_space
            assert np.abs(placed - bids).sum() < 1e-6 * view.budget
            assert not placed[bids == 0].any()
