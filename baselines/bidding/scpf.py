"""Share-constrained proportional fairness: every user of the slice has the same weight."""

import numpy as np

from slicegym.envs.bidding import BiddingView
from slicegym.envs.bidding.interface import action_for
from slicegym.envs.bidding.strategies import scpf_bids
from slicegym.policy import Policy


class Scpf(Policy[BiddingView]):
    """The paper's benchmark also has `mechanism="proportional"` and `user_split="equal"`."""

    def decide(self, view: BiddingView) -> np.ndarray:
        return action_for(scpf_bids(view), view)
