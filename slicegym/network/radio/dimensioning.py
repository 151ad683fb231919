"""The share of a cell that keeps its users' outage under a target (Zheng et al., Section V-A)."""

import numpy as np

from ...support.kernels import kernel

GRID = 4000
"""Needs are rounded up to this many parts of a cell."""


def dimension_shares(mean_users: np.ndarray, need: np.ndarray, outage_target: float) -> np.ndarray:
    """Per cell, the least share (at most 1) that the users' total need exceeds rarely enough.

    Both arrays are cell × MCS, and the number of users with each MCS is taken to be Poisson.
    """
    parts = np.ceil(np.minimum(need, 2) * GRID - 1e-9).astype(np.int64)
    return _compound_poisson_quantile(mean_users, np.maximum(parts, 1), 1 - outage_target) / GRID


@kernel
def _compound_poisson_quantile(means: np.ndarray, sizes: np.ndarray, level: float) -> np.ndarray:
    """Panjer's recursion for each row, stopped at the quantile or at `GRID`."""
    quantile = np.zeros(len(means))
    mass = np.empty(GRID + 1)
    for row in range(len(means)):
        mass[0] = below = np.exp(-means[row].sum())
        total = 0
        while below < level and total < GRID:
            total += 1
            weighted = 0.0
            for kind in range(means.shape[1]):
                size = sizes[row, kind]
                if size <= total:
                    weighted += means[row, kind] * size * mass[total - size]
            mass[total] = weighted / total
            below += mass[total]
        quantile[row] = total
    return quantile
