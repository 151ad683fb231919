"""A return that no policy can exceed, however the rivals answer its bids.

A slice's share never rises with a rival's bid. So every rival is taken to bid nothing, apart from
those whose rule ignores the market, and each period's best response is bounded by duality.
"""

from dataclasses import replace

import numpy as np

from slicegym.envs.bidding import BiddingConfig, BiddingEnv, BiddingView
from slicegym.envs.bidding.config import GUARANTEED
from slicegym.envs.bidding.game import Game
from slicegym.envs.bidding.mechanism import proportional_shares
from slicegym.envs.bidding.utility import cell_utility
from slicegym.network.radio.sharing import Service

from .values import cell_values, clearing_price

SHARES = np.linspace(0, 1, 257)[:, None] ** 1.5


def bound(env: BiddingEnv) -> float:
    config, world, agent = env.config, env.game.world, env.config.agent_slice
    predictable = ~GUARANTEED | (config.rivals == "scpf")
    if config.rival_policy is not None or config.updates != "round-robin":
        predictable[:] = False
    game, total = Game(env.deployment, world), 0.0
    for game.period in range(config.periods):
        users = game.users.sum(axis=2)
        spread = users / np.maximum(users.sum(axis=1, keepdims=True), 1)
        view = game.view(agent, (predictable * world.budgets)[:, None] * spread)
        if config.mechanism == "reservation":
            share = proportional_shares(world.reservations * (users > 0))[agent]
            total += _most_value(view, config, share[None]).sum()
        else:
            total += _dual_value(view, config)
    return total


def _dual_value(view: BiddingView, config: BiddingConfig) -> float:
    """The Lagrangian dual of one period, which is an upper bound at any price.

    A share between two grid points is charged the lower one's bid and paid the higher one's value.
    """
    shares = SHARES * view.market.share_for(np.full(len(view.users), view.budget))
    values = _most_value(view, config, shares[1:])
    bids = np.minimum(view.market.bid_for(shares[:-1]), view.budget)
    price = clearing_price(values, bids, view.budget)
    return float((values - price * bids).max(axis=0).sum() + price * view.budget)


def _most_value(view: BiddingView, config: BiddingConfig, shares: np.ndarray) -> np.ndarray:
    if config.user_split == "minimum-first":
        return cell_values(view, config, shares)
    # Other splits may favour any user, so each is credited with the slice's whole share.
    users, need = (np.tile(table, (len(shares), 1, 1)) for table in (view.users, view.need))
    generous = Service(users, np.maximum(shares[..., None] - need, 0))
    utility = cell_utility(users, generous, view.rate_mbps, config.fairness, config.rate_floor_mbps)
    outage = cell_values(replace(view, adaptive=False), config, shares)
    return outage + view.adaptive * utility / max(view.users.sum(), 1)
