"""How a slice divides its share of a cell among its users, and what that is worth to them.

`users` and `need` are cell × MCS, in order of increasing need. Any axes may come before those.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels import kernel
from .mechanism import TINY

TOLERANCE = 1e-3
"""A user this close to its minimum rate, in relative terms, has it."""


class Service(NamedTuple):
    served: np.ndarray
    """How many of the users have their minimum rate. An elastic user needs a rate above 0."""
    surplus: np.ndarray
    """The fraction of the cell that each of those has beyond its need."""


def minimum_first(users: np.ndarray, need: np.ndarray, share: np.ndarray) -> Service:
    """Meet needs, the smallest first. If all are met, divide the rest equally."""
    rows = (-1, users.shape[-1])
    served, surplus = _fill(users.reshape(rows), need.reshape(rows), share.ravel())
    return Service(served.reshape(users.shape), surplus.reshape(users.shape))


@kernel
def _fill(users: np.ndarray, need: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    served = np.zeros(users.shape, np.int32)
    surplus = np.zeros(users.shape)
    for cell in range(len(users)):
        if share[cell] <= 0:
            continue
        left, load, count = share[cell] / (1 - TOLERANCE), 0.0, 0
        for mcs in range(users.shape[1]):
            wanted = users[cell, mcs] * need[cell, mcs]
            if wanted <= left:
                served[cell, mcs] = users[cell, mcs]
            elif left > 0:
                served[cell, mcs] = int(left / need[cell, mcs])
            left -= wanted
            load += wanted
            count += users[cell, mcs]
        if count and share[cell] > load:
            surplus[cell] = (share[cell] - load) / count
    return served, surplus


def by_weights(
    users: np.ndarray, need: np.ndarray, share: np.ndarray, weights: np.ndarray
) -> Service:
    """Divide in proportion to each user's weight, as printed in Section II-B."""
    total = (users * weights).sum(axis=-1)
    fraction = weights * (share / np.maximum(total, TINY))[..., None]
    enough = (fraction > 0) & (fraction >= need * (1 - TOLERANCE))
    return Service(users * enough, np.maximum(fraction - need, 0))


def cell_utility(
    users: np.ndarray, service: Service, rate_mbps: np.ndarray, fairness: float, floor_mbps: float
) -> np.ndarray:
    """Per cell, Σ F(r_u − γ_u) of Section III-A, with the argument kept above `floor_mbps`."""
    rows = (-1, users.shape[-1])
    surplus_mbps = (service.surplus * rate_mbps).reshape(rows)
    served = service.served.reshape(rows)
    totals = _sum_utility(users.reshape(rows), served, surplus_mbps, fairness, floor_mbps)
    return totals.reshape(users.shape[:-1])


@kernel
def _sum_utility(
    users: np.ndarray, served: np.ndarray, surplus: np.ndarray, fairness: float, floor: float
) -> np.ndarray:
    totals = np.zeros(len(users))
    at_floor = alpha_fair(floor, fairness)
    for cell in range(len(users)):
        for mcs in range(users.shape[1]):
            totals[cell] += (users[cell, mcs] - served[cell, mcs]) * at_floor
            if served[cell, mcs]:
                each = alpha_fair(max(surplus[cell, mcs], floor), fairness)
                totals[cell] += served[cell, mcs] * each
    return totals


@kernel
def alpha_fair(rate_mbps: float, fairness: float) -> float:
    return np.log(rate_mbps) if fairness == 1 else rate_mbps ** (1 - fairness) / (1 - fairness)
