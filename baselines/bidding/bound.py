"""A return that no policy can exceed, however the rivals answer its bids.

A slice's share never rises with a rival's bid. So every rival is taken to bid the least that its
rule allows, and each period's best response is bounded by duality.
"""

from dataclasses import replace

import numpy as np

from slicegym.envs.bidding import BiddingConfig, BiddingEnv, BiddingView
from slicegym.envs.bidding.mechanism import proportional_shares

from .least_bids import easiest_views
from .values import best_options, cell_values, clearing_price

SHARES = np.linspace(0, 1, 1025)[:, None] ** 1.5


def bound(env: BiddingEnv) -> float:
    config, world, total = env.config, env.game.world, 0.0
    for view, users in zip(easiest_views(env), world.users, strict=False):
        if config.mechanism == "reservation":
            shares = proportional_shares(world.reservations * users.any(axis=2))
            total += _most_value(view, config, shares[None, config.agent_slice]).sum()
        else:
            values, bids = generous_options(view, config, view.budget)
            # The Lagrangian dual, which is an upper bound at any price.
            price = clearing_price(values, bids, view.budget)
            total += best_options(values, bids, price)[1] + price * view.budget
    return float(total)


def generous_options(
    view: BiddingView, config: BiddingConfig, most: float
) -> tuple[np.ndarray, np.ndarray]:
    """Values and bids, option × cell, that are at least as good as any bid up to `most`.

    A share between two grid points is charged the lower one's bid and paid the higher one's value.
    """
    shares = SHARES * view.market.share_for(np.full(len(view.users), most))
    return _most_value(view, config, shares[1:]), np.minimum(view.market.bid_for(shares[:-1]), most)


def _most_value(view: BiddingView, config: BiddingConfig, shares: np.ndarray) -> np.ndarray:
    if config.user_split == "minimum-first":
        return cell_values(view, config, shares)
    # Other splits may favour any user, so each is credited with the slice's whole share.
    alpha = config.fairness
    mbps = np.maximum((shares[..., None] - view.need) * view.rate_mbps, config.rate_floor_mbps)
    each = np.log(mbps) if alpha == 1 else mbps ** (1 - alpha) / (1 - alpha)
    outage = cell_values(replace(view, adaptive=False), config, shares)
    return outage + view.adaptive * (view.users * each).sum(axis=2) / view.divisor
