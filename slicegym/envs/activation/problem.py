"""Problem (18) for one period: what a set of slices can earn, and what a reservation does."""

from typing import Any, NamedTuple

import numpy as np

from ...network.traffic.demand import Demand, best_response
from ...network.transport.allocator import allocate
from ...network.transport.prices import Prices
from ...network.transport.reservations import (
    Plant,
    Reservation,
    Terms,
    Users,
    delivered,
    shortfalls,
)


class Account(NamedTuple):
    """Expectations for each slice, over its user sets, demands and channels."""

    revenue: np.ndarray
    """(10), before the tenant's weight."""
    outage_mbps: np.ndarray
    reserved_mbps: np.ndarray
    served_mbps: np.ndarray
    """Demand that is within the reservation, less the same share as the rate loses to outage."""
    marginal_worth: np.ndarray
    """The sum over users of reserved rate times marginal revenue."""
    shortfall: np.ndarray
    """For each slice and then each tenant."""


class Problem(NamedTuple):
    plant: Plant
    users: Users
    demand: Demand
    terms: Terms
    outage_weight: float
    activation_cost: float

    def allocate(self, active: np.ndarray, **accuracy: Any) -> tuple[Reservation, Prices]:
        terms = self.terms.binding(active)
        return allocate(
            self.plant, self.users, self.demand, terms, self.outage_weight, active, **accuracy
        )

    def account(self, active: np.ndarray, held: Reservation) -> Account:
        sums = delivered(self.users, self.demand, held, len(active))
        return Account._make([*sums, shortfalls(self.terms.binding(active), self.users, held)])

    def rewards(self, active: np.ndarray, account: Account) -> dict[str, float]:
        """The terms of the negative of (18a), and the penalty on minimums that are missed."""
        return {
            "revenue": self.terms.weight @ account.revenue,
            "outage": -self.outage_weight * (self.terms.weight @ account.outage_mbps),
            "activation": -self.activation_cost * active.sum(),
            "shortfall": -self.terms.shortfall_penalty * account.shortfall.sum(),
        }

    def objective(self, active: np.ndarray, held: Reservation | None = None) -> float:
        """The sum of `rewards`, for `held` or else for the allocator's reservation."""
        held = held or self.allocate(active)[0]
        return float(sum(self.rewards(active, self.account(active, held)).values()))

    def surplus(self, price: float) -> tuple[np.ndarray, np.ndarray]:
        """What each slice would clear, and reserve, if every Mbit/s cost `price`.

        A slice buys up to its minimum rate even where it has no use for that much.
        """
        users, slices = self.users, len(self.terms.weight)
        surplus, rate_mbps = best_response(self.demand, (price / self.terms.weight)[users.slice_of])
        surplus = self.terms.weight * np.bincount(users.slice_of, users.presence * surplus)
        rate_mbps = np.bincount(users.slice_of, users.presence * rate_mbps)
        unwanted_mbps = np.maximum(self.terms.min_rate_mbps[:slices] - rate_mbps, 0)
        return surplus - price * unwanted_mbps / 2, rate_mbps + unwanted_mbps
