import copy
from itertools import product

import numpy as np
import pytest

import slicegym
from slicegym.baselines.activation.bound import bound, relaxed
from slicegym.baselines.activation.frank_wolfe import Settings, Solver, solve
from slicegym.baselines.activation.reproduce import reproduce
from slicegym.baselines.forecast import mixture
from slicegym.envs.activation import ActivationEnv
from slicegym.network.transport.reservations import Reservation, slice_demand


def started(**keywords):
    env = ActivationEnv(preset="small", **keywords)
    env.reset(seed=2_000_000)
    return env


def best_return(env):
    returns = []
    for action in product([0, 1], repeat=len(env.active)):
        twin = copy.copy(env)
        twin.history, twin._accounts = list(env.history), list(env._accounts)
        _, reward, _, over, _ = twin.step(action)
        returns.append(reward + (0 if over else best_return(twin)))
    return max(returns)


def test_the_bounds_lie_just_above_the_best_of_all_schedules():
    env = started(periods=3)
    best = best_return(env)
    assert best <= bound(env) <= 1.01 * best
    problems = [env.problem(period) for period in range(3)]
    assert best <= relaxed(problems, env.active, env.config.startup_cost) <= 1.25 * best


def test_frank_wolfes_gradient_matches_differences_of_the_objective():
    problem, rng = started(routes=2).problem(0), np.random.default_rng(0)
    problem = problem._replace(terms=problem.terms._replace(shortfall_penalty=0.0))
    solver = Solver(problem, np.full(3, 300.0), Settings())
    point, direction = rng.uniform(1, 4, solver.x.start), rng.normal(size=solver.x.start)

    def objective(at):
        held = Reservation(at[solver.rates].reshape(36, 3, 2), at[solver.bands].reshape(36, 3))
        return problem.objective(np.ones(3, bool), held)

    slope = (objective(point + 1e-3 * direction) - objective(point - 1e-3 * direction)) / 2e-3
    assert solver.gradient(point, point[solver.bands]) @ direction == pytest.approx(
        -slope, rel=0.01
    )


@pytest.mark.parametrize("proximal_weight", [0.0, 0.005])
def test_frank_wolfe_reaches_the_allocators_value_where_links_bind(proximal_weight):
    problem = started(backhaul_scale=0.2, routes=2).problem(0)
    result = solve(problem, Settings(proximal_weight=proximal_weight, runs=2, psi=(4.5, 5)))
    assert result.active.any()
    assert result.objective == pytest.approx(problem.objective(result.active), rel=0.015)


def test_exhaustive_search_refuses_too_many_slices():
    with pytest.raises(ValueError, match="slices"):
        slicegym.make_policy("exhaustive", started(copies=4))


def test_the_quick_reproduction_meets_the_papers_ratio():
    low, high = reproduce(quick=True).data["cases"]
    assert 0.978 <= low["ratio"] <= 1.002
    assert 0.978 <= high["ratio"] <= 1.002
    assert low["slices"] == [1, 4]
    assert set(high["slices"]) > {1, 4}


def test_a_mixture_of_shifts_matches_the_distributions_at_those_levels():
    env, shifts, chances = started(), np.array([0.5, -0.3]), np.array([0.25, 0.75])
    slice_of, demand = env.world.users.slice_of, env.problem(0).demand
    mixed = mixture(demand, slice_of, *(np.outer(x, np.ones(3)) for x in (shifts, chances)))
    parts = [started(load=np.exp(shift)).problem(0).demand for shift in shifts]
    survival = sum(chance * part.survival for chance, part in zip(chances, parts, strict=True))
    assert mixed.survival[:, :60] == pytest.approx(survival[:, :60], abs=0.01)

    means, variances = np.moveaxis(
        [slice_demand(env.world.users._replace(presence=np.ones(36)), part, 3) for part in parts],
        1,
        0,
    )
    assert np.bincount(slice_of, mixed.mean_mbps) == pytest.approx(chances @ means)
    total_variance = chances @ (variances + means**2) - (chances @ means) ** 2
    assert np.bincount(slice_of, mixed.variance) == pytest.approx(total_variance)


def test_the_planner_beats_the_heuristic_and_without_startups_is_exhaustive_search():
    options = {"seed": 2_000_000, "preset": "small"}
    report = slicegym.evaluate("activation", ["planner", "heuristic"], 12, periods=20, **options)
    assert report.difference("planner", "heuristic").mean > 0
    report = slicegym.evaluate(
        "activation", ["planner", "exhaustive"], 2, startup_cost=0, **options
    )
    assert report.difference("planner", "exhaustive").mean == 0
