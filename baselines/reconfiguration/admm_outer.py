"""The outer ADMM of Algorithm 6, which solves one group LASSO (39)."""

import numpy as np

from slicegym.support.kernels import kernel

from .admm_links import LinkBlock, algorithm_3
from .admm_slices import Half, algorithm_5


@kernel
def outer_admm(
    links: LinkBlock,
    rates: Half,
    bands: Half,
    efficiency: np.ndarray,
    r: np.ndarray,
    tau: np.ndarray,
    rho: np.ndarray,
    tolerance: float,
    most_iterations: int,
    bound_iterations: int,
    inner_iterations: int,
    descent_steps: int,
    level_sets: bool,
) -> int:
    """Steps 2 to 5 of Algorithm 6, in place. Return how often they ran."""
    g, before = rates.value, rates.value.copy()
    for done in range(most_iterations):
        algorithm_3(links, r, g, tau, rho[0], bound_iterations)
        residual = algorithm_5(
            rates, bands, efficiency, r, tau, rho[0], rho[1], rho[2], inner_iterations,
            descent_steps, level_sets,
        )  # fmt: skip
        apart = moved = size = 0.0
        for p in range(len(r)):
            tau[p] += rho[0] * (r[p] - g[p])
            apart += (r[p] - g[p]) ** 2
            moved += (g[p] - before[p]) ** 2
            size += g[p] ** 2
            before[p] = g[p]
        if max(residual**2, apart, moved) < tolerance**2 * size:
            return done + 1
    return most_iterations
