"""A period as it is or as it was measured, and the problems (24) that it poses."""

from typing import NamedTuple

import numpy as np

from ...network.radio.outage import LOWEST_SNR_DB, look_up_efficiency
from ...network.traffic.demand import Demand, tabulate
from ...network.transport.refit import BOTH
from ...network.transport.reservations import Plant, Reservation, Terms, Users
from ..reconfiguration.problem import Problem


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
        users = self.users
        eta = self.eta if shift is None else self.eta + shift[users.slice_of]
        moments = tabulate(self.grid_mbps, eta, self.demand_sigma, self.exponential)
        snr_db = users.snr_db
        if self.margin_db:
            snr_db = np.maximum(snr_db - self.margin_db, LOWEST_SNR_DB)
        return Problem(
            self.plant,
            users,
            Demand(self.grid_mbps, self.slope, *moments),
            self.terms,
            look_up_efficiency(self.efficiency_tables, users.slice_of, snr_db),
            self.reconfiguration_cost,
            self.violation_penalty,
        )


def only(problem: Problem, running: np.ndarray) -> Problem:
    """Without the users and minimums of the slices that are off. A fraction counts by its size."""
    plant, (slice_of, presence, cell, snr_db), demand, terms, *rest = problem
    users = Users(slice_of, presence * running[slice_of], cell, snr_db)
    return Problem(plant, users, demand, terms.binding(running), *rest)


def released(held: Reservation, presence: np.ndarray) -> Reservation:
    """`held` without what was reserved for users who are not present."""
    stays = presence[:, None] > 0
    return Reservation(held.rate_mbps * stays[..., None], held.bandwidth_mhz * stays)


def fresh_fit(problem: Problem, running: np.ndarray, near: Reservation) -> Reservation:
    """The best reservation for `only(..., running)`, sought from `near`."""
    near = released(near, problem.users.presence)
    return problem.refit(near, BOTH * running)[0] if running.any() else near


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
