"""Algorithm 3: the rates r of (41), by upper bounds on Γ and a multiplier for each link."""

from typing import NamedTuple

import numpy as np

from slicegym.envs.reconfiguration.problem import Problem
from slicegym.network.traffic.demand import excess_demand, marginal_revenue
from slicegym.support.kernels import kernel

from ..backhaul import Sums


class LinkBlock(NamedTuple):
    grid_mbps: np.ndarray
    slope: np.ndarray
    survival: np.ndarray
    slice_of: np.ndarray
    weight: np.ndarray
    total_mean: np.ndarray
    total_variance: np.ndarray
    curvature: np.ndarray
    """Of the upper bound (43), for each path."""
    starts: np.ndarray
    paths: np.ndarray
    """Link l carries `paths[starts[l] : starts[l + 1]]`."""
    capacity_mbps: np.ndarray
    mu: np.ndarray


def link_block(problem: Problem, sums: Sums) -> LinkBlock:
    plant, users, demand, terms, *_ = problem
    mean, variance = (np.bincount(users.slice_of, x) for x in (demand.mean_mbps, demand.variance))
    per_user = sums.link_of_paths.shape[1] // len(users.cell)
    q = per_user * (-np.diff(demand.slope * demand.survival) / np.diff(demand.grid_mbps)).max(1)
    # The paper bounds the density of a slice's demand by 1. Its peak gives far longer steps.
    sigma_squared = np.log1p(variance / mean**2)
    peak = np.exp(sigma_squared) / (mean * np.sqrt(2 * np.pi * sigma_squared))
    from_excess = per_user * np.bincount(users.slice_of) * peak
    curvature = terms.weight[users.slice_of] * q + from_excess[users.slice_of]
    return LinkBlock(
        *demand[:3], users.slice_of, terms.weight, mean, variance, np.repeat(curvature, per_user),
        sums.link_of_paths.indptr.astype(np.int64), sums.link_of_paths.indices.astype(np.int64),
        plant.capacity_mbps, np.zeros(len(plant.capacity_mbps)),
    )  # fmt: skip


@kernel(error_model="numpy")
def algorithm_3(
    block: LinkBlock, r: np.ndarray, g: np.ndarray, tau: np.ndarray, rho: float, iterations: int
) -> None:
    """Update `r` in place."""
    users, stiffness = len(block.slice_of), rho + block.curvature
    per_user = len(r) // users
    for _ in range(iterations):
        user_mbps, slice_mbps = np.zeros(users), np.zeros(len(block.weight))
        for p in range(len(r)):
            user_mbps[p // per_user] += r[p]
        for k in range(users):
            slice_mbps[block.slice_of[k]] += user_mbps[k]
        beyond = np.empty(len(slice_mbps))
        for s in range(len(beyond)):
            beyond[s] = excess_demand(block.total_mean[s], block.total_variance[s], slice_mbps[s])[
                1
            ]
        for k in range(users):
            s = block.slice_of[k]
            pull = marginal_revenue(block.grid_mbps, block.slope, block.survival, k, user_mbps[k])[
                0
            ]
            h = -block.weight[s] * pull - beyond[s]
            for p in range(k * per_user, (k + 1) * per_user):
                r[p] = (block.curvature[p] * r[p] + rho * g[p] - h - tau[p]) / stiffness[p]
        fit_links(block.starts, block.paths, block.capacity_mbps, block.mu, stiffness, r)


@kernel(error_model="numpy")
def fit_links(
    starts: np.ndarray,
    paths: np.ndarray,
    capacity_mbps: np.ndarray,
    mu: np.ndarray,
    stiffness: np.ndarray,
    r: np.ndarray,
) -> None:
    """Steps 1 to 5: turn the unconstrained minimiser `r` into (46), each link solving on its own.

    A link's share α (44) of a path is its μ over the path's total. So in (46), μ/α is that total
    times the factor by which the link changes its μ, and the bisection is on this factor.
    """
    cut = np.zeros(len(r))
    for link in range(len(mu)):
        overfull = _load(paths[starts[link] : starts[link + 1]], r, cut, 0.0) > capacity_mbps[link]
        mu[link] = max(mu[link], 1e-3) if overfull else 0.0
    change = np.inf
    for done in range(51):
        cut[:] = 0
        for link in range(len(mu)):
            for i in range(starts[link], starts[link + 1] if mu[link] else 0):
                cut[paths[i]] += mu[link] / stiffness[paths[i]]
        if change <= 1e-3 * mu.max() or done == 50:
            break
        change = 0.0
        for link in range(len(mu)):
            if mu[link]:
                own, low, high = paths[starts[link] : starts[link + 1]], 0.0, 2.0
                while _load(own, r, cut, high) > capacity_mbps[link]:
                    low, high = high, 2 * high
                for _ in range(14):
                    middle = (low + high) / 2
                    overfull = _load(own, r, cut, middle) > capacity_mbps[link]
                    low, high = (middle, high) if overfull else (low, middle)
                change = max(change, mu[link] * abs(high - 1))
                mu[link] *= high
    for p in range(len(r)):
        r[p] = max(r[p] - cut[p], 0.0)


@kernel(inline="always")
def _load(paths: np.ndarray, r: np.ndarray, cut: np.ndarray, factor: float) -> float:
    load = 0.0
    for p in paths:
        load += max(r[p] - factor * cut[p], 0.0)
    return load
