"""What one slice knows when it bids."""

from dataclasses import dataclass

import numpy as np

from ..base import View
from .mechanism import Competition
from .seat import Seat


@dataclass(frozen=True)
class BiddingView(View):
    """A slice's own users and SLA, and only Definition 4's aggregates of the others' bids."""

    users: np.ndarray
    """Cell × MCS, fastest MCS first: how many of the slice's users are there."""
    need: np.ndarray
    """Cell × MCS: γ_u / c_u, the fraction of the cell that such a user needs."""
    rate_mbps: np.ndarray
    """Cell × MCS: c_u, such a user's rate with the cell to itself."""
    adaptive: bool
    """Whether the users gain from more than their minimum rate. Priorities φ_u are equal."""
    budget: float
    standing_bids: np.ndarray
    guarantee: np.ndarray
    rival_excess: np.ndarray
    rival_guaranteed: np.ndarray
    rounds_left: int
    """How many more times the slice bids, after this one, before its users are served."""

    @property
    def market(self) -> Competition:
        return Competition(self.guarantee, self.rival_excess, self.rival_guaranteed)

    @property
    def seat(self) -> Seat:
        users, need, rate_mbps = self.users.copy(), self.need.copy(), self.rate_mbps.copy()
        standing = self.standing_bids.copy(), np.array(self.market), self.rounds_left
        return Seat(users, need, rate_mbps, self.adaptive, self.budget, *standing, 0.0)

    @property
    def divisor(self) -> float:
        """What the reward's sums over users are divided by."""
        return max(self.users.sum(), 1)

    @property
    def cell_users(self) -> np.ndarray:
        return self.users.sum(axis=1)

    @property
    def cell_need(self) -> np.ndarray:
        """Per cell, the share that meets every minimum rate: Algorithm 1's line 2."""
        return np.einsum("ij,ij->i", self.users, self.need)
