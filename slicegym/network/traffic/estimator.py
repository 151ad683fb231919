"""The Wolverton-Wagner density estimator, which the paper fits to samples of demand."""

import numpy as np

from ...support.kernels import kernel
from .demand import Demand, normal_tail

WIDTH_FACTOR = 0.6
"""Below the usual 1.06, because revenue depends on the distribution function, not the density."""


def wolverton_wagner(samples_mbps: np.ndarray, grid_mbps: np.ndarray, slope: np.ndarray) -> Demand:
    """Each user's distribution from its row of samples.

    The estimator is recursive: the i-th sample keeps a kernel of its own width, which shrinks as
    i^(−1/5). The kernels are Gaussian in the logarithm, so no mass falls on negative demand.
    """
    centres = np.log(np.maximum(samples_mbps, 1e-9))
    spread = np.maximum(centres.std(axis=1, ddof=1, keepdims=True), 1e-3)
    widths = WIDTH_FACTOR * spread * np.arange(1, centres.shape[1] + 1) ** -0.2
    survival = _mixture_survival(np.log(np.maximum(grid_mbps, 1e-300)), centres, widths)
    mean_mbps = np.exp(centres + widths**2 / 2).mean(axis=1)
    variance = np.exp(2 * centres + 2 * widths**2).mean(axis=1) - mean_mbps**2
    return Demand(grid_mbps, slope, survival, mean_mbps, variance)


@kernel(error_model="numpy")
def _mixture_survival(points: np.ndarray, centres: np.ndarray, widths: np.ndarray) -> np.ndarray:
    users, count = centres.shape
    survival = np.zeros((users, len(points)))
    for k in range(users):
        for i in range(count):
            sharpness = 1 / widths[k, i]
            for j in range(len(points)):
                survival[k, j] += normal_tail((points[j] - centres[k, i]) * sharpness) / count
    return survival
