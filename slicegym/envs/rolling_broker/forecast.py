"""Forecasts from the past alone: tenants' usage, how far cells stray from it, and new orders."""

from dataclasses import dataclass

import numpy as np

from ...support.kernels import kernel
from ..base import View
from ..broker.forecast import recent_seasons, smooth_totals

LEVEL_SMOOTHING = 0.05
"""Slower than the Broker's, because slices start further ahead."""

Moments = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Forecast(View):
    """Each tenant's usage in a cell drawn at random, scaled by mean over that cell's capacity.

    In slot t, tenants i and j have the covariance `swing[i, t] * swing[j, t] * covariance[i, j]`.
    """

    usage: np.ndarray
    """Tenant × slot: the mean share of a request in use."""
    swing: np.ndarray
    """Tenant × slot."""
    covariance: np.ndarray
    cell_weights: np.ndarray
    """Tenant × cell: its usage there over its mean."""

    @property
    def moments(self) -> Moments:
        return self.usage, self.swing, self.covariance

    def by_cell(self, tenant: int) -> np.ndarray:
        """Slot × cell: the share of a request that the tenant is expected to use."""
        return np.minimum(self.usage[tenant, :, None] * self.cell_weights[tenant], 1.0)


def forecast_tenants(
    usage: np.ndarray, capacity: np.ndarray, season_slots: int, horizon: int
) -> Forecast:
    """The Broker's forecast, and the covariance of the last seasons about their mean season."""
    recent, cells = recent_seasons(usage, season_slots), len(capacity)
    ahead, shares, by_phase = smooth_totals(recent, season_slots, horizon, LEVEL_SMOOTHING)
    seasonal = by_phase / cells
    power = np.square(_swing(seasonal)).sum(axis=1) / season_slots
    covariance = _covariance(recent, seasonal, capacity / (capacity.sum() / cells))
    return Forecast(*_mean_and_swing(ahead, cells, power), covariance, cells * shares)


@kernel
def _mean_and_swing(
    totals: np.ndarray, cells: int, power: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The swing is relative to the past's, whose mean square is `power`."""
    mean = np.minimum(np.maximum(totals / cells, 0.0), 1.0)
    swing = _swing(mean)
    for i, slot in np.ndindex(swing.shape):
        swing[i, slot] /= np.sqrt(max(power[i], 1e-12))
    return mean, swing


@kernel
def _swing(usage: np.ndarray) -> np.ndarray:
    """Usage strays in proportion to its mean, until the cap at the whole request narrows it."""
    return usage * np.sqrt(1.1 - usage)


@kernel(fastmath=True)
def _covariance(recent: np.ndarray, seasonal: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Over slots and cells, of usage per unit of a cell's `size`, weighted by that size."""
    slots, tenants, cells = recent.shape
    strays, root = np.empty((tenants, slots * cells)), np.sqrt(size)
    for slot in range(slots):
        for i in range(tenants):
            mean = seasonal[i, slot % seasonal.shape[1]]
            for cell in range(cells):
                strays[i, slot * cells + cell] = (
                    recent[slot, i, cell] / root[cell] - mean * root[cell]
                )
    covariance = np.empty((tenants, tenants))
    for i in range(tenants):
        for j in range(i + 1):
            total = 0.0
            for sample in range(slots * cells):
                total += strays[i, sample] * strays[j, sample]
            covariance[i, j] = covariance[j, i] = total / (slots * cells)
    return covariance


@kernel
def traffic_to_come(
    seen: np.ndarray,
    windows_seen: int,
    windows_left: int,
    window_slots: int,
    starts: int,
    usage: np.ndarray,
) -> np.ndarray:
    """Window × slot: the traffic, in capacities, that will be ordered after each window from the
    present one on, if the `windows_left` are like those in which the `TERMS` were `seen`."""
    tenants, horizon = usage.shape
    changes, mean_usage = np.zeros(horizon + 1), np.zeros(horizon)
    for request in seen:
        start = request["earliest"] + starts // 2
        changes[start] += request["size"] / windows_seen
        changes[start + request["slots"]] -= request["size"] / windows_seen
    for tenant in range(tenants):
        for slot in range(horizon):
            mean_usage[slot] += usage[tenant, slot] / tenants
    to_come = np.zeros((horizon // window_slots, horizon))
    for window in range(min(windows_left, len(to_come) - 1), 0, -1):
        ordered, opening = 0.0, window * window_slots
        for slot in range(opening, horizon):
            ordered += changes[slot - opening]
            to_come[window - 1, slot] = to_come[window, slot] + max(ordered, 0) * mean_usage[slot]
    return to_come
