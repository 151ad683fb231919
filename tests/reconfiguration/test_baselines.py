from itertools import product

import cvxpy as cp
import numpy as np
import pytest

import slicegym
from slicegym.baselines.reconfiguration.admm import Settings, Solver
from slicegym.baselines.reconfiguration.admm_links import fit_links
from slicegym.baselines.reconfiguration.admm_radio import by_level_sets, onto_cone
from slicegym.baselines.reconfiguration.bounded_variation import best_nearby
from slicegym.baselines.reconfiguration.exact import best_plan, solve_pattern
from slicegym.baselines.reconfiguration.group_lasso import admm_over_cvxpy
from slicegym.baselines.reconfiguration.reproduce import reproduce


def test_algorithm_3s_links_solve_their_quadratic_program():
    rng = np.random.default_rng(0)
    crosses = rng.random((6, 30)) < 0.4
    free, stiffness, capacity = (
        rng.uniform(-1, 9, 30),
        rng.uniform(1, 3, 30),
        rng.uniform(15, 50, 6),
    )
    x = cp.Variable(30, nonneg=True)
    cp.Problem(cp.Minimize(stiffness @ (x - free) ** 2), [crosses @ x <= capacity]).solve()

    starts, mu, r = np.append(0, crosses.sum(axis=1).cumsum()), np.zeros(6), free.copy()
    fit_links(starts, np.nonzero(crosses)[1].copy(), capacity, mu, stiffness, r)
    assert (mu > 0.1).sum() > 1
    assert r == pytest.approx(x.value, abs=0.05)


def test_algorithm_4s_search_finds_the_closed_form():
    for rate, band in np.random.default_rng(0).uniform(-3, 9, (50, 2)) * [1, 0.3]:
        searched = by_level_sets(rate, band, 1.0, 9.0, np.array([0.0, 4.0]), np.array([0.0, 1.0]))
        assert searched == pytest.approx(onto_cone(rate, band, 1.0, 9.0, 4.0), abs=0.03)


def test_algorithm_4s_search_handles_a_region_that_is_not_convex():
    rates = np.linspace(0, 10, 2001)
    bands = np.sqrt(rates)
    nearest = ((rates - 6) ** 2 + 5 * (bands - 0.5) ** 2).argmin()
    found = by_level_sets(6.0, 0.5, 1.0, 5.0, rates, bands)
    assert found == pytest.approx((rates[nearest], bands[nearest]), abs=0.03)


@pytest.mark.parametrize(
    ("keywords", "settings"),
    [
        ({}, {}),
        ({}, {"norms": "paths"}),
        ({"backhaul_scale": 0.1}, {}),
        ({"backhaul_scale": 0.1, "routes": 2, "load": 1.2}, {}),
        ({"slices": [{"users": 16}, {"users": 16, "log_demand": 1, "min_rate_mbps": 250}]}, {}),
        ({"slices": [{"users": 3}] * 2, "access_points": 2}, {"level_sets": True}),
    ],
    ids=str,
)
def test_admm_solves_the_group_lasso_to_a_percent(started, keywords, settings):
    env = started(**keywords)
    solver = Solver(env.problem(4), env.reservation, Settings(**settings))
    weights = np.array([[0.2, 0.4], [1.0, 2.0]])
    assert admm_over_cvxpy(solver, weights) == pytest.approx(1, abs=0.01)


def test_admm_comes_close_to_the_best_changes_for_one_period(started):
    env, lost, at_stake = started(preset="default", reconfiguration_cost=90), 0, 0
    patterns = np.array(list(product(range(3), repeat=3)))
    for _ in range(8):
        problem, held = env.view().problem()
        values = [problem.objective(problem.refit(held, c)[0], c.sum()) for c in patterns]
        new_rates, new_bands, new = Solver(problem, held, Settings()).algorithm_6()
        lost += max(values) - problem.objective(new, new_rates.sum() + new_bands.sum())
        at_stake += max(values) - np.mean(values)
        env.step(patterns[np.argmax(values)])
    assert lost < 0.15 * at_stake


def test_exacts_screening_loses_nothing_against_solving_every_pattern(started):
    env = started()
    problem, held = env.problem(4), env.reservation
    best = max(
        problem.objective(solve_pattern(problem, held, change, held), change.sum())
        for change in map(np.array, product(range(3), repeat=2))
    )
    plan = best_plan(problem, held)
    assert problem.objective(plan.reservation, plan.change.sum()) >= best - 1e-4 * abs(best)


def test_bounded_variation_gains_within_its_steps(started):
    env = started()
    problem, held = env.problem(4), env.reservation
    moved = best_nearby(problem, held)
    assert problem.objective(moved) > problem.objective(held)
    for new, old in zip(moved, held, strict=True):
        assert np.abs(new - old).max() <= 1 + 1e-6


@pytest.mark.parametrize(
    ("policy", "parameters"),
    [
        ("admm", {"norms": "total"}),
        ("admm", {"rho": 0}),
        ("exact", {"payback_periods": 0}),
        ("bounded-variation", {"rate_step_mbps": -1}),
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(started, policy, parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        slicegym.make_policy(policy, started(control="full"), **parameters)


def test_the_quick_reproduction_leaves_slice_3_and_beats_bounded_variation():
    for case in reproduce(quick=True).data["cases"]:
        assert case["third_untouched"]
        assert case["ADMM"]["revenue"].sum() > case["bounded variation"]["revenue"].sum()
        assert case["over_cvxpy"] == pytest.approx(1, abs=0.01)


def test_the_planner_beats_the_heuristic_which_beats_the_timer():
    policies = ["planner", "heuristic", "timer"]
    report = slicegym.evaluate("reconfiguration", policies, 3, seed=2_000_000)
    assert report.difference("planner", "heuristic").mean > 0
    assert report.difference("heuristic", "timer").mean > 0
    assert (report.policies["timer"].metrics["bandwidth_changes"] == 3 * 18).all()
