"""The GREET share allocation policy (Algorithm 1), which the rivals play too."""

import numpy as np

from slicegym.envs.bidding.strategies import greet_bids
from slicegym.envs.paced_bidding import PacedBiddingView, action_for
from slicegym.policy import Policy


class Greet(Policy[PacedBiddingView]):
    """It spends one income, and draws on the bank only for minimum rates."""

    controls = ("full", "compact")

    def decide(self, view: PacedBiddingView) -> np.ndarray:
        return action_for(greet_bids(view, self.config.safe_bids), view, self.config.control)
