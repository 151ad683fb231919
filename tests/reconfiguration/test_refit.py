from itertools import product

import numpy as np
import pytest

from slicegym.baselines.reconfiguration.bound import bound
from slicegym.baselines.reconfiguration.duality import ceiling
from slicegym.baselines.reconfiguration.exact import solve_pattern
from slicegym.network.traffic.demand import Demand
from slicegym.network.transport.reservations import Reservation, Users

BUSY, QUIET = {"users": 16, "log_demand": 3.2}, {"users": 16, "log_demand": 1.0, "tenant": 1}
CASES = {
    "radio": {},
    "links": {"backhaul_scale": 0.1},
    "shared downlinks": {"backhaul_scale": 0.1, "routes": 2},
    "slice rate": {"slices": [BUSY, QUIET | {"min_rate_mbps": 250}]},
    "slice bandwidth": {"slices": [BUSY, QUIET | {"min_bandwidth_mhz": 110}]},
    "tenant rate": {"slices": [BUSY, QUIET], "tenants": [{"weight": 1.1}, {"min_rate_mbps": 250}]},
}


@pytest.mark.parametrize("case", CASES)
def test_every_pattern_is_within_a_percent_of_cvxpy(started, case):
    # So high a penalty makes (22) as hard for cvxpy as it is for the allocator.
    env = started(violation_penalty=50, **CASES[case])
    problem, held = env.problem(4), env.reservation
    for change in map(np.array, list(product(range(3), repeat=2))[1:]):
        new, prices = problem.refit(held, change)
        optimum = problem.objective(solve_pattern(problem, held, change, new))
        assert problem.objective(new) == pytest.approx(optimum, rel=0.01)
        assert not problem.account(new).overreach_mbps[change > 0].any()

    assert not problem.account(new).shortfall.any()
    binding = {"link": prices.link, "rate": prices.min_rate, "bandwidth": prices.min_bandwidth}
    assert all(price.max() > 0.01 for word, price in binding.items() if word in case)
    shared, slices = ceiling(problem, prices, new)
    assert optimum <= shared + slices.sum() <= 1.03 * optimum


@pytest.mark.parametrize(
    "keywords", [{}, {"backhaul_scale": 0.2}, {"load": 0.3}, {"bandwidth_mhz": 100}], ids=str
)
def test_with_free_changes_always_refitting_is_within_a_percent_of_the_bound(started, keywords):
    env = started(preset="default", periods=10, reconfiguration_cost=0, **keywords)
    highest = bound(env)
    assert 0.99 * highest <= sum(env.step([2, 2, 2])[1] for _ in range(10)) <= highest


def test_a_user_counts_by_its_presence(started):
    env = started()
    problem, both = env.problem(4), np.full(2, 2)
    users, demand = problem.users, problem.demand

    def refitted(rows, presence):
        listed = problem._replace(
            users=Users(*(part[rows] for part in users))._replace(presence=presence),
            demand=Demand(*demand[:2], *(part[rows] for part in demand[2:])),
            efficiency=problem.efficiency[rows],
        )
        new, _ = listed.refit(
            Reservation(*(part[rows] for part in env.reservation)), both, tolerance=1e-5
        )
        assert not new.bandwidth_mhz[presence == 0].any()
        return listed.objective(new)

    everyone, first_slice = np.arange(32), np.arange(16)
    halves = refitted(everyone.repeat(2), np.full(64, 0.5))
    assert halves == pytest.approx(refitted(everyone, np.ones(32)), rel=2e-3)
    absent = refitted(everyone, 1.0 * (everyone < 16))
    assert absent == pytest.approx(refitted(first_slice, np.ones(16)), rel=2e-3)


@pytest.mark.parametrize("case", ["radio", "links", "slice rate", "slice bandwidth"])
def test_the_bound_pays_for_change_and_lies_above_every_schedule(started, case):
    env = started(periods=3, **CASES[case])

    def best_return(period, held):
        if period == 3:
            return 0
        problem, returns = env.problem(period), []
        for change in map(np.array, product(range(3), repeat=2)):
            new, _ = problem.refit(held, change)
            returns.append(problem.objective(new, change.sum()) + best_return(period + 1, new))
        return max(returns)

    free = bound(started(periods=3, reconfiguration_cost=0, **CASES[case]))
    assert best_return(0, env.reservation) <= bound(env) < free - 5


def test_when_nothing_moves_the_bound_is_what_keeping_earns(started):
    env = started(daily_swing=0, jump_rate=0, user_drift=0, snr_drift_db=0)
    highest = bound(env)
    assert 0.99 * highest <= sum(env.step([0, 0])[1] for _ in range(8)) <= highest


def test_steady_refits_settle_where_plain_ones_swing(started):
    env, rng, gains = started(preset="default"), np.random.default_rng(0), []
    for seed in range(2_000_000, 2_000_012):
        env.reset(seed=seed)
        for change in rng.integers(3, size=(36, 3)):
            problem, held = env.view().problem()
            plain, steady = (problem.refit(held, change, steady=s)[0] for s in (False, True))
            gains.append(problem.objective(steady) / problem.objective(plain) - 1)
            env.step(change)
    assert min(gains) > -0.005
    assert max(gains) > 0.015
