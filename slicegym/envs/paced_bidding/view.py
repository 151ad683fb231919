"""What one slice knows when it seals its bids."""

from dataclasses import dataclass

import numpy as np

from ..bidding.mechanism import Competition
from ..bidding.seat import Seat
from ..bidding.view import BiddingView


@dataclass(frozen=True)
class PacedBiddingView(BiddingView):
    """`budget` is one period's income. The bids and aggregates are those of the period before."""

    bank: float
    bank_limit: float
    past_excess: np.ndarray
    """Past period × cell: every `rival_excess` so far, the latest last."""
    past_guaranteed: np.ndarray
    planned_users: int
    activity: float
    """The share of the slice's users who are active."""
    usual_activity: np.ndarray
    """Its mean, or that of a trace's training days, for this period and each one left."""
    hour: float

    @property
    def seat(self) -> Seat:
        return super().seat._replace(bank=self.bank)

    @property
    def divisor(self) -> float:
        return self.planned_users

    @property
    def assured_bids(self) -> np.ndarray:
        """Each cell's need up to the guarantee. Such a bid wins that share against any rivals."""
        return np.minimum(self.cell_need, self.guarantee)

    def past_markets(self, periods: int) -> list[Competition]:
        """The markets of up to that many latest periods."""
        pairs = zip(self.past_excess[-periods:], self.past_guaranteed[-periods:], strict=True)
        return [Competition(self.guarantee, *pair) for pair in pairs]
