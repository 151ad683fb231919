"""The tables of demand and efficiency that a period's problem needs, in one pass."""

import numpy as np

from ...network.radio.outage import LOWEST_SNR_DB, look_up_efficiency
from ...network.traffic.demand import tabulate
from ...support.kernels import kernel


@kernel
def tables(
    slice_of: np.ndarray,
    presence: np.ndarray,
    snr_db: np.ndarray,
    eta: np.ndarray,
    shift: np.ndarray,
    margin_db: float,
    grid_mbps: np.ndarray,
    sigma: float,
    exponential: np.ndarray,
    efficiency_tables: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """`tabulate` and `look_up_efficiency`, but sparing the first the users who are not present."""
    users, count = len(eta), 0
    rows, raised, kinds = np.empty(users, np.int64), np.empty(users), exponential.copy()
    lowered_db = np.empty(snr_db.shape)
    for k in range(users):
        for d in range(snr_db.shape[1]):
            lowered_db[k, d] = max(snr_db[k, d] - margin_db, LOWEST_SNR_DB)
        if presence[k] > 0:
            rows[count], raised[count], kinds[count] = k, eta[k] + shift[slice_of[k]], kinds[k]
            count += 1
    found = tabulate(grid_mbps, raised[:count], sigma, kinds[:count])
    survival, mean, variance = np.zeros((users, len(grid_mbps))), np.ones(users), np.zeros(users)
    for i in range(count):
        mean[rows[i]], variance[rows[i]] = found[1][i], found[2][i]
        for j in range(len(grid_mbps)):
            survival[rows[i], j] = found[0][i, j]
    return survival, mean, variance, look_up_efficiency(efficiency_tables, slice_of, lowered_db)
