"""(24) without its costs of change, as a linear program in cvxpy."""

import cvxpy as cp
import numpy as np

from slicegym.envs.reconfiguration.problem import Problem
from slicegym.network.traffic.demand import excess_demand, expectations
from slicegym.network.transport.reservations import Reservation

from ..backhaul import sums_of

KNOTS = np.array([0, 0.4, 0.7, 0.87, 0.96, 1.04, 1.14, 1.35, 1.8, 3.0])
"""Where each user's revenue is exact, in multiples of a guess at its rate."""
EXCESS_TANGENTS = np.linspace(-3.5, 3.5, 15)
"""In standard deviations of a slice's total demand."""


class Program:
    """Revenue is interpolated between knots around the reservation `near`.

    (22) and the minimums carry the environment's penalties, so there is always a solution.
    """

    def __init__(self, problem: Problem, near: Reservation, knots: np.ndarray = KNOTS) -> None:
        plant, users, demand, terms, efficiency, _, penalty = problem
        self.shape = near.rate_mbps.shape
        self.sums = sums = sums_of(plant, users, terms)
        self.rate = rate = cp.Variable(near.rate_mbps.size, nonneg=True)
        self.bandwidth = bandwidth = cp.Variable(near.bandwidth_mhz.size, nonneg=True)

        guess_mbps = np.maximum(near.rate_mbps.sum(axis=(1, 2)), demand.grid_mbps[-1] / 50)
        knots_mbps = knots[:, None] * guess_mbps
        revenue = np.array([expectations(demand, at)[0] for at in knots_mbps])
        widths = np.diff(knots_mbps, axis=0)
        slopes = terms.weight[users.slice_of] * np.diff(revenue, axis=0) / widths
        pieces = cp.Variable(widths.shape, bounds=[np.zeros(widths.shape), widths])

        slices = len(terms.weight)
        party_mbps, excess = sums.party_of_paths @ rate, cp.Variable(slices, nonneg=True)
        overreach = sums.downlink_of_paths @ rate - cp.multiply(efficiency.ravel(), bandwidth)
        missing_mhz = terms.min_bandwidth_mhz - sums.party_of_downlinks @ bandwidth
        shortfall = cp.sum(cp.pos(terms.min_rate_mbps - party_mbps) + cp.pos(missing_mhz))
        self.utility = (
            cp.sum(cp.multiply(slopes, pieces))
            - cp.sum(excess)
            - penalty * cp.sum(cp.pos(overreach))
            - terms.shortfall_penalty * shortfall
        )
        self.constraints = [
            cp.sum(pieces, axis=0) <= sums.user_of_paths @ rate,
            sums.link_of_paths @ rate <= plant.capacity_mbps,
            sums.cell_of_downlinks @ bandwidth <= plant.budget_mhz,
        ]
        mean, variance = (
            np.bincount(users.slice_of, x) for x in (demand.mean_mbps, demand.variance)
        )
        owner = np.repeat(np.arange(slices), len(EXCESS_TANGENTS))
        at_mbps = (mean[:, None] + np.sqrt(variance)[:, None] * EXCESS_TANGENTS).ravel()
        value, slope, _ = np.transpose(
            list(map(excess_demand, mean[owner], variance[owner], at_mbps))
        )
        tangents = value - cp.multiply(slope, party_mbps[owner] - at_mbps)
        self.constraints.append(excess[owner] >= tangents)

    def solve(self, low: Reservation, high: Reservation) -> Reservation:
        """The best reservation between two others."""
        limits = [
            self.rate >= low.rate_mbps.ravel(),
            self.rate <= high.rate_mbps.ravel(),
            self.bandwidth >= low.bandwidth_mhz.ravel(),
            self.bandwidth <= high.bandwidth_mhz.ravel(),
        ]
        cp.Problem(cp.Maximize(self.utility), self.constraints + limits).solve(cp.HIGHS)
        return self.reservation()

    def reservation(self) -> Reservation:
        """The last solution."""
        rate, bandwidth = self.rate.value, self.bandwidth.value
        if rate is None or bandwidth is None:
            raise RuntimeError("the solver found no reservation")
        return Reservation(
            np.maximum(rate, 0).reshape(self.shape),
            np.maximum(bandwidth, 0).reshape(self.shape[:2]),
        )
