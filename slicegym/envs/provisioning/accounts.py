"""An hour's service, added up by slice."""

import numpy as np

from ...network.compute.placement import TOLERANCE
from ...support.kernels import kernel

USER_PLANE_MS, CONTROL_PLANE_MS, OFFERED, SERVED, LATE, VIOLATED = COLUMNS = range(6)
"""Sums over minutes. `VIOLATED` counts those that were late or refused a user."""


@kernel
def per_slice(at_gnbs: np.ndarray) -> np.ndarray:
    """The sum over the last axis of minute × slice × gNB, which numpy is slow at."""
    total = np.zeros(at_gnbs.shape[:2])
    for t in range(len(total)):
        for k in range(at_gnbs.shape[1]):
            for gnb in range(at_gnbs.shape[2]):
                total[t, k] += at_gnbs[t, k, gnb]
    return total


@kernel
def tally(
    offered: np.ndarray,
    served: np.ndarray,
    latency_ms: np.ndarray,
    limit_ms: np.ndarray,
    blocks_per_user: np.ndarray,
    totals: np.ndarray,
) -> tuple[float, float, float]:
    """Add an hour to `totals`, which is slice × column.

    Return the users and PRBs of its mean minute, and the share of slice-minutes that it violated.
    """
    users = blocks = violations = 0.0
    for t in range(len(offered)):
        for k in range(offered.shape[1]):
            late = False
            for plane in range(2):
                totals[k, plane] += latency_ms[t, k, plane]
                late |= latency_ms[t, k, plane] > limit_ms[k, plane] + 2 * TOLERANCE
            violated = late | (served[t, k] < offered[t, k] - TOLERANCE)
            totals[k, OFFERED] += offered[t, k]
            totals[k, SERVED] += served[t, k]
            totals[k, LATE] += late
            totals[k, VIOLATED] += violated
            users += served[t, k]
            blocks += served[t, k] * blocks_per_user[k]
            violations += violated
    return users / len(offered), blocks / len(offered), violations / offered.size
