"""The allocation that maximises the network's utility, (4)."""

import numpy as np

from slicegym.envs.bidding.strategies import cheapest_users
from slicegym.network.radio.sharing import Service


def social_optimum(
    users: np.ndarray, need: np.ndarray, rate_mbps: np.ndarray, weights: np.ndarray, fairness: float
) -> Service:
    """`users` and `need` are slice × cell × MCS, and `weights` is s^v φ_u for each slice's users.

    Bids that sum to less than 1 can divide a cell in any way, so budgets do not bind and cells are
    independent. Each meets its users' needs, and the optimality conditions divide the rest in
    proportion to (s^v φ_u c_u^(1 − α))^(1/α). An overloaded cell serves as many users as it can.
    """
    claim = (weights[:, None, None] * rate_mbps ** (1 - fairness)) ** (1 / fairness)
    spare = 1 - (users * need).sum(axis=(0, 2))
    claimed = (users * claim).sum(axis=(0, 2))
    surplus = claim * (np.maximum(spare, 0) / np.where(claimed > 0, claimed, 1))[:, None]
    served = users.copy()
    for cell in np.flatnonzero(spare <= 0):
        needy = need[:, cell] > 0
        served[:, cell] = 0
        served[:, cell][needy] = cheapest_users(users[:, cell][needy], need[:, cell][needy], 1)
    return Service(served, surplus)
