"""Forecasts for Activation and Reconfiguration: the view's demand, moved to other levels."""

import math

import numpy as np

from slicegym.network.traffic.demand import Demand
from slicegym.support.kernels import kernel


@kernel(error_model="numpy")
def mixture(
    demand: Demand, slice_of: np.ndarray, shifts: np.ndarray, chances: np.ndarray
) -> Demand:
    """The demand if each slice's level moves by one of its `shifts`, as scenario × slice.

    Each column of `chances` sums to 1. A slice's users move together, so the spread of its shifts
    adds to the variance of its total; they carry that in proportion to their means.
    """
    grid, last, slices = demand.grid_mbps, len(demand.grid_mbps) - 1, shifts.shape[1]
    survival, first, second = np.zeros(demand.survival.shape), np.zeros(slices), np.zeros(slices)
    for i, s in np.ndindex(shifts.shape):
        if chances[i, s] == 0:
            continue
        factor = math.exp(shifts[i, s])
        first[s] += chances[i, s] * factor
        second[s] += chances[i, s] * factor**2
        stride = 1 / math.sqrt(factor)  # The grid is spaced as squares.
        for k in range(len(slice_of)):
            for j in range(last + 1 if slice_of[k] == s else 0):
                place = min(stride * j, last - 1e-9)
                low, high = demand.survival[k, int(place)], demand.survival[k, int(place) + 1]
                survival[k, j] += chances[i, s] * (low + (place - int(place)) * (high - low))
    mean, variance, total = demand.mean_mbps.copy(), demand.variance.copy(), np.zeros(slices)
    for k in range(len(slice_of)):
        total[slice_of[k]] += mean[k]
    for k in range(len(slice_of)):
        s = slice_of[k]
        variance[k] = second[s] * variance[k] + (second[s] - first[s] ** 2) * mean[k] * total[s]
        mean[k] *= first[s]
    return Demand(grid, demand.slope, survival, mean, variance)
