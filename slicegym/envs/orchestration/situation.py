"""A period as it is or as it was measured, and the problems (24) that it poses."""

from typing import NamedTuple

import numpy as np

from ...network.traffic.demand import Demand
from ...network.transport.refit import BOTH
from ...network.transport.reservations import Plant, Reservation, Terms, Users
from ..reconfiguration.problem import Problem
from .tables import tables

ACCURACY = {"tolerance": 3e-3, "steady": True}
"""Of the allocator, which then comes within about 0.1% of the optimum."""


class Situation(NamedTuple):
    users: Users
    terms: Terms
    eta: np.ndarray
    """Of each user."""
    margin_db: float
    """(22) is applied this far below the users' SNR."""
    plant: Plant
    grid_mbps: np.ndarray
    slope: np.ndarray
    demand_sigma: float
    exponential: np.ndarray
    efficiency_tables: np.ndarray
    reconfiguration_cost: float
    violation_penalty: float

    def problem(self, shift: np.ndarray | None = None) -> Problem:
        """(24), with each slice's η raised by `shift`."""
        users, terms, grid_mbps = self.users, self.terms, self.grid_mbps
        survival, mean_mbps, variance, efficiency = tables(
            users.slice_of, users.presence, users.snr_db, self.eta,
            np.zeros(len(terms.weight)) if shift is None else shift, self.margin_db,
            grid_mbps, self.demand_sigma, self.exponential, self.efficiency_tables,
        )  # fmt: skip
        demand = Demand(grid_mbps, self.slope, survival, mean_mbps, variance)
        costs = self.reconfiguration_cost, self.violation_penalty
        return Problem(self.plant, users, demand, terms, efficiency, *costs)


def only(problem: Problem, running: np.ndarray) -> Problem:
    """Without the users and minimums of the slices that are off. A fraction counts by its size."""
    slice_of, presence, cell, snr_db = problem.users
    users = Users(slice_of, presence * running[slice_of], cell, snr_db)
    return problem._replace(users=users, terms=problem.terms.binding(running))


def released(held: Reservation, presence: np.ndarray) -> Reservation:
    """`held` without what was reserved for users who are not present."""
    stays = presence[:, None] > 0
    return Reservation(held.rate_mbps * stays[..., None], held.bandwidth_mhz * stays)


def refitted(problem: Problem, held: Reservation, change: np.ndarray) -> Reservation:
    """What the allocator makes of `change`."""
    return problem.refit(held, change, **ACCURACY)[0] if np.count_nonzero(change) else held


def fresh_fit(problem: Problem, running: np.ndarray, near: Reservation) -> Reservation:
    """The best reservation for `only(..., running)`, sought from `near`."""
    return refitted(problem, released(near, problem.users.presence), BOTH * running)


def earnings(problem: Problem, held: Reservation) -> np.ndarray:
    """What each slice, and then each tenant, adds to the reward before any fixed costs."""
    account, users, terms = problem.account(held), problem.users, problem.terms
    earned = -terms.shortfall_penalty * account.shortfall
    earned[: len(terms.weight)] += (
        terms.weight * account.revenue
        + np.bincount(users.slice_of, users.presence * problem.demand.mean_mbps)
        - account.excess_mbps
        - problem.violation_penalty * account.overreach_mbps
    )
    return earned
