"""The rules that slices bid by: GREET's share policy (Algorithm 1) and SCPF's."""

import numpy as np

from .mechanism import TINY
from .view import BiddingView

LEAST_WEIGHT = 1e-9
"""Theorem 1's δ. Without it a slice that is alone in a cell would bid 0 and win nothing."""


def scpf_bids(view: BiddingView) -> np.ndarray:
    """The budget divided equally among the slice's users."""
    users = view.cell_users
    return view.budget * users / max(users.sum(), 1)


def greet_bids(view: BiddingView) -> np.ndarray:
    """Algorithm 1: each user's minimum weight, then the rest of the budget by priority."""
    if not view.need.any():
        return scpf_bids(view)
    users, weights = minimum_weights(view)
    minimum = np.einsum("ij,ij->i", users, weights)
    spare = view.budget - minimum.sum()
    if spare < 0:
        return (cheapest_users(users, weights, view.budget) * weights).sum(axis=1)
    return minimum + scpf_bids(view) * (view.adaptive * spare / view.budget)


def minimum_weights(view: BiddingView) -> tuple[np.ndarray, np.ndarray]:
    """Lines 1 to 7, both cell × MCS: the users who can be served, and the weight each needs.

    Where no bid can win what a cell's users need, the neediest are given up until one can.
    """
    market, users, cell_need = view.market, view.users, view.cell_need
    bids = market.bid_for(cell_need)
    if (hopeless := np.isinf(bids)).any():
        reach = np.maximum(1 - view.rival_guaranteed[hopeless] - 1e-9, 0)
        users = users.copy()
        users[hopeless] = _affordable(users[hopeless], view.need[hopeless], reach[:, None])
        cell_need = (users * view.need).sum(axis=1)
        bids = market.bid_for(cell_need)
    price = bids / np.maximum(cell_need, TINY)
    return users, np.maximum(view.need * price[:, None], LEAST_WEIGHT)


def cheapest_users(users: np.ndarray, weights: np.ndarray, budget: float) -> np.ndarray:
    """Lines 12 to 14: the users that `budget` pays for, in order of increasing weight."""
    order = np.argsort(weights, axis=None, kind="stable")
    chosen = np.empty(users.size, users.dtype)
    chosen[order] = _affordable(users.take(order), weights.take(order), budget)
    return chosen.reshape(users.shape)


def _affordable(counts: np.ndarray, prices: np.ndarray, funds: np.ndarray | float) -> np.ndarray:
    """How many of each kind `funds` buy, going along the last axis."""
    cost = counts * prices
    left = funds - (np.cumsum(cost, axis=-1) - cost)
    return np.clip(np.floor(left / prices), 0, counts)


def user_weights(view: BiddingView, bids: np.ndarray) -> np.ndarray:
    """Cell × MCS: the weights w_u that Algorithm 1 would make up `bids` from.

    A bid below the cell's minimum is divided in proportion to the minimum weights.
    """
    users, weights = minimum_weights(view)
    rest = np.maximum(bids - (users * weights).sum(axis=1), 0) / np.maximum(view.cell_users, 1)
    return weights * (users > 0) + view.adaptive * rest[:, None]
