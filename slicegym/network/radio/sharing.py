"""How a slice divides its share of a cell among its users.

`users` and `need` are cell × MCS, in order of increasing need. Any axes may come before those.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels import kernel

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
        load, count = 0.0, 0
        for mcs in range(users.shape[1]):
            load += users[cell, mcs] * need[cell, mcs]
            count += users[cell, mcs]
        if share[cell] > load and count:
            for mcs in range(users.shape[1]):
                served[cell, mcs] = users[cell, mcs]
                surplus[cell, mcs] = (share[cell] - load) / count
        elif count:
            count_served(users[cell], need[cell], share[cell], served[cell])
    return served, surplus


@kernel
def count_served(users: np.ndarray, need: np.ndarray, share: float, served: np.ndarray) -> int:
    """How many of a cell's users `share` serves, smallest need first. `served` has them by MCS."""
    left, total = share / (1 - TOLERANCE), 0
    for mcs in range(len(users)):
        wanted = users[mcs] * need[mcs]
        served[mcs] = 0 if left <= 0 else users[mcs] if wanted <= left else int(left / need[mcs])
        left -= wanted
        total += served[mcs]
    return total


def by_weights(
    users: np.ndarray, need: np.ndarray, share: np.ndarray, weights: np.ndarray
) -> Service:
    """Divide in proportion to each user's weight, as in Section II-B of Zheng et al."""
    total = (users * weights).sum(axis=-1)
    fraction = weights * (share / np.maximum(total, 1e-100))[..., None]
    enough = (fraction > 0) & (fraction >= need * (1 - TOLERANCE))
    return Service(np.where(enough, users, 0), np.maximum(fraction - need, 0))
