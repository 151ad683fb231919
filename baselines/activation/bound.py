"""The most that any sequence of active sets could earn, with the whole episode known."""

from itertools import product

import numpy as np

from slicegym.envs.activation import ActivationEnv
from slicegym.envs.activation.problem import Problem

from .duality import ceiling

MOST_SLICES_ENUMERATED = 6
PRICE_ROUNDS = 12
TOLERANCE = 3e-5


def bound(env: ActivationEnv) -> float:
    """Dynamic programming over active sets, or a Lagrangian relaxation where they are too many.

    Both value a set by the dual of its reservation problem, which no allocator can exceed.
    """
    problems = [env.problem(period) for period in range(env.config.periods)]
    method = enumerated if len(env.active) <= MOST_SLICES_ENUMERATED else relaxed
    return method(problems, env.active, env.config.startup_cost)


def set_ceiling(problem: Problem, active: np.ndarray) -> float:
    _, prices = problem.allocate(active, tolerance=TOLERANCE)
    terms = problem.terms
    # A tenant with nothing on pays the whole penalty.
    idle = np.bincount(terms.tenant_party, active, len(terms.min_rate_mbps)) == 0
    idle[: len(active)] = False
    prices.min_rate[idle] = prices.min_bandwidth[idle] = terms.shortfall_penalty
    shared, slices = ceiling(problem, prices, active)
    return shared + slices.sum()


def enumerated(problems: list[Problem], start: np.ndarray, startup_cost: float) -> float:
    sets = np.array(list(product([False, True], repeat=len(start))))
    switching = startup_cost * (sets[None] > sets[:, None]).sum(axis=2)
    best = np.where((sets == start).all(axis=1), 0.0, -np.inf)
    for problem in problems:
        earned = [set_ceiling(problem, active) for active in sets]
        best = (best[:, None] - switching).max(axis=0) + earned
    return float(best.max())


def relaxed(problems: list[Problem], start: np.ndarray, startup_cost: float) -> float:
    """At fixed prices the slices decouple. The prices come from averages of their best plans."""
    activity = np.full((len(problems), len(start)), 0.5)
    everyone, lowest = np.ones(len(start), bool), np.inf
    for done in range(PRICE_ROUNDS):
        ceilings = [
            ceiling(problem, problem.allocate(share)[1], everyone)
            for problem, share in zip(problems, activity, strict=True)
        ]
        earned, plan = best_plans(np.array([c.slices for c in ceilings]), start, startup_cost)
        lowest = min(lowest, earned + sum(c.shared for c in ceilings))
        activity += (plan - activity) * 2 / (done + 4)
    return float(lowest)


def best_plans(
    earned: np.ndarray, start: np.ndarray, startup_cost: float
) -> tuple[float, np.ndarray]:
    """Each slice's own best schedule, given period × slice earnings, and their total."""
    off, on = np.zeros(len(start)), np.zeros(len(start))
    advantage = np.empty(earned.shape)
    for period in reversed(range(len(earned))):
        running = earned[period] + on
        advantage[period] = running - off
        off, on = np.maximum(off, running - startup_cost), np.maximum(off, running)
    plan, active = np.empty(earned.shape), start
    for period, gain in enumerate(advantage):
        plan[period] = active = gain > startup_cost * ~active
    return float(np.where(start, on, off).sum()), plan
