"""The full action: two flags a slice, then every path's rate, then every downlink's bandwidth."""

import numpy as np

from ...network.transport.reservations import Reservation
from .problem import Problem

CUT_SHARE = 1e-3
"""A smaller cut is put down to rounding."""


def full_size(slices: int, held: Reservation) -> int:
    return 2 * slices + held.rate_mbps.size + held.bandwidth_mhz.size


def decode(problem: Problem, action: np.ndarray) -> tuple[Reservation, np.ndarray, np.ndarray]:
    """The reservation that is asked for, and the slices whose rates and bandwidth take it."""
    slices, cell, most = len(problem.terms.weight), problem.users.cell, problem.most()
    new_rates, new_bands = action[: 2 * slices].reshape(2, slices) > 0
    shares = ((action[2 * slices :] + 1) / 2) ** 2
    rate_mbps = shares[: -cell.size].reshape(*cell.shape, -1) * most.rate_mbps
    bandwidth_mhz = shares[-cell.size :].reshape(cell.shape) * most.bandwidth_mhz
    return Reservation(rate_mbps, bandwidth_mhz), new_rates, new_bands


def encode(
    problem: Problem, wanted: Reservation, new_rates: np.ndarray, new_bands: np.ndarray
) -> np.ndarray:
    """The inverse of `decode`."""
    rate, bandwidth = map(np.divide, wanted, problem.most())
    shares = np.concatenate([new_rates, new_bands, rate.ravel(), bandwidth.ravel()])
    return (2 * np.sqrt(np.clip(shares, 0, 1)) - 1).astype(np.float32)


def was_cut(wanted: Reservation, new: Reservation, changed: np.ndarray) -> bool:
    """Whether the users whose rates, or bandwidth, `changed` got less than they asked for."""
    return any(
        (got[users] < (1 - CUT_SHARE) * asked[users] - 1e-6 * asked.max()).any()
        for asked, got, users in zip(wanted, new, changed, strict=True)
    )
