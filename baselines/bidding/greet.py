"""The GREET share allocation policy (Algorithm 1), which the rivals play too."""

import numpy as np

from slicegym.envs.bidding import BiddingView
from slicegym.envs.bidding.interface import action_for
from slicegym.envs.bidding.strategies import greet_bids
from slicegym.policy import Policy


class Greet(Policy[BiddingView]):
    """One step is one round. The config's `rounds` and `updates` say how rounds are played."""

    def decide(self, view: BiddingView) -> np.ndarray:
        return action_for(greet_bids(view, self.config.safe_bids), view)
