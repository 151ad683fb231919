"""Water-filling: spend until a little more budget would gain the same in every cell."""

import gymnasium as gym
import numpy as np

from slicegym.envs.bidding import BiddingConfig, BiddingView
from slicegym.envs.bidding.interface import action_for
from slicegym.envs.bidding.strategies import LEAST_WEIGHT, scpf_bids
from slicegym.policy import Policy

from .values import best_options, cell_values, clearing_price

OPTIONS = 96


def water_filling_bids(
    view: BiddingView, config: BiddingConfig, options: int = OPTIONS
) -> np.ndarray:
    """Choose among `options` shares of each cell at one price, then spend what is left."""
    market, users = view.market, view.cell_users
    reach = market.share_for(np.full(len(users), view.budget))
    need = view.cell_need
    # Most options meet the need, and lie densest just above it. A few give up some users.
    steps = np.linspace(0, 1, options)[:, None]
    shares = np.vstack(
        [
            np.linspace(0, 1, options // 4, endpoint=False)[:, None] * np.minimum(need, reach),
            np.minimum(need + steps**2 * np.maximum(reach - need, 0), reach),
            np.minimum(view.guarantee, reach),
        ]
    )
    bids = np.clip(market.bid_for(shares), LEAST_WEIGHT, view.budget) * (users > 0)
    values = cell_values(view, config, market.share_for(bids))
    chosen, _ = best_options(values, bids, clearing_price(values, bids, view.budget))
    return chosen + scpf_bids(view) * (1 - chosen.sum() / view.budget)


class WaterFilling(Policy[BiddingView]):
    """Unlike GREET, it heeds what each cell's spare share costs, and gives up costly users."""

    def __init__(self, env: gym.Env, options: int = OPTIONS) -> None:
        super().__init__(env)
        if options < 4:
            raise ValueError(f"options: must be at least 4, not {options}")
        self.options = options

    def decide(self, view: BiddingView) -> np.ndarray:
        return action_for(water_filling_bids(view, self.config, self.options), view)
