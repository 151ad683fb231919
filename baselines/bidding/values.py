"""What a share of each cell is worth to a slice that serves minimum rates first."""

import numpy as np

from slicegym.envs.bidding import BiddingConfig, BiddingView
from slicegym.envs.bidding.utility import cell_utility
from slicegym.network.radio.sharing import minimum_first

BISECTIONS = 24
LOG_PRICE_RANGE = (-25.0, 25.0)


def cell_values(view: BiddingView, config: BiddingConfig, shares: np.ndarray) -> np.ndarray:
    """Each cell's part of the reward, for `shares` of shape option × cell. It never falls."""
    users, need = (np.tile(table, (len(shares), 1, 1)) for table in (view.users, view.need))
    service = minimum_first(users, need, shares)
    values = -config.outage_penalty * (view.cell_users - np.einsum("ijk->ij", service.served))
    if view.adaptive:
        floor_mbps = config.rate_floor_mbps
        values += cell_utility(users, service, view.rate_mbps, config.fairness, floor_mbps)
    return values / max(view.users.sum(), 1)


def clearing_price(values: np.ndarray, bids: np.ndarray, budget: float) -> float:
    """The least price of budget at which the cells' best options fit within it.

    `values` and `bids` are option × cell, and a cell's best option maximises value − price × bid.
    """
    cells = np.arange(values.shape[1])
    low, high = LOG_PRICE_RANGE
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        best = (values - np.exp(middle) * bids).argmax(axis=0)
        low, high = (middle, high) if bids[best, cells].sum() > budget else (low, middle)
    return float(np.exp(high))
