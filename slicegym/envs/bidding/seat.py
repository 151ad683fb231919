"""A slice's view, in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from ...support.kernels import kernel


class Seat(NamedTuple):
    """`BiddingView`'s fields, without its copies. The arrays are the game's own."""

    users: np.ndarray
    need: np.ndarray
    rate_mbps: np.ndarray
    adaptive: bool
    budget: float
    standing_bids: np.ndarray
    market: np.ndarray
    """`Competition`'s three fields × cell."""
    rounds_left: int
    bank: float
    """What the slice may spend beyond its budget."""


@kernel
def cell_totals(users: np.ndarray, each: np.ndarray) -> np.ndarray:
    """Per cell, the sum of `each` over its users. Both are cell × MCS."""
    totals = np.zeros(len(users))
    for cell in range(len(users)):
        for mcs in range(users.shape[1]):
            totals[cell] += users[cell, mcs] * each[cell, mcs]
    return totals


@kernel
def cell_counts(users: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(users))
    for cell in range(len(users)):
        count = 0
        for mcs in range(users.shape[1]):
            count += users[cell, mcs]
        counts[cell] = count
    return counts


@kernel
def divide(amount: float, weights: np.ndarray) -> np.ndarray:
    """`amount` in proportion to `weights`, or nothing if they are all 0."""
    total = weights.sum()
    return weights * (amount / total if total > 0 else 0.0)
