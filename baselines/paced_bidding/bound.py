"""A return that no policy can exceed, though it knew the day's users and the rivals' bids.

Rivals bid the least that their rules allow, as in Bidding's bound. Money has a price λ_t in each
period. By Lagrangian duality, the return is at most the sum of each period's best profit at its
price, λ_t × income, and the bank's limit × every rise in the price. That holds for any prices, and
a shortest path through a grid of them finds the least.
"""

import numpy as np

from slicegym.envs.paced_bidding import PacedBiddingEnv
from slicegym.envs.paced_bidding.interface import MOST_INCOMES

from ..bidding.bound import generous_options
from ..bidding.least_bids import easiest_views
from ..bidding.values import best_options, clearing_price

PRICES = np.append(0, np.geomspace(1 / 50, 4, 100))
"""Relative to the one that clears an income in the busiest period."""


def bound(env: PacedBiddingEnv) -> float:
    config = env.config
    most_incomes = min(1 + config.bank_incomes, MOST_INCOMES)
    # A GREET rival may empty its bank at once.
    views = list(easiest_views(env, 1 + config.bank_incomes))
    income = views[0].budget
    busiest = max(views, key=lambda view: view.users.sum())
    prices = PRICES * clearing_price(*generous_options(busiest, config, income), income)
    rises = config.bank_incomes * income * np.maximum(np.subtract.outer(prices, prices), 0)
    totals = np.zeros(len(prices))
    for view in views:
        options = generous_options(view, config, most_incomes * income)
        profits = [best_options(*options, price)[1] for price in prices]
        totals = (totals + rises).min(axis=1) + profits + prices * income
    return float(totals.min())
