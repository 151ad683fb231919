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


def link_block(problem: Problem, sums: Sums, watched: np.ndarray) -> LinkBlock:
    """For the links that are `watched`."""
    links = sums.link_of_paths[watched]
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
        links.indptr.astype(np.int64), links.indices.astype(np.int64),
        plant.capacity_mbps[watched], np.zeros(links.shape[0]),
    )  # fmt: skip


@kernel(error_model="numpy", fastmath={"arcp", "contract"})
def algorithm_3(
    block: LinkBlock, r: np.ndarray, g: np.ndarray, tau: np.ndarray, rho: float, iterations: int
) -> None:
    """Update `r` in place. Each bound is taken a little ahead of the last iterate (Nesterov)."""
    grid, slope, survival, slice_of = block.grid_mbps, block.slope, block.survival, block.slice_of
    users, slices, per_user = len(slice_of), len(block.weight), len(r) // len(slice_of)
    stiffness, last, ahead = np.empty(len(r)), np.empty(len(r)), np.empty(len(r))
    user_mbps, slice_mbps, beyond = np.empty(users), np.empty(slices), np.empty(slices)
    for p in range(len(r)):
        stiffness[p], last[p] = rho + block.curvature[p], r[p]
    for done in range(iterations):
        momentum = done / (done + 3)
        for p in range(len(r)):
            ahead[p], last[p] = r[p] + momentum * (r[p] - last[p]), r[p]
        slice_mbps[:] = 0
        for k in range(users):
            total = 0.0
            for p in range(k * per_user, (k + 1) * per_user):
                total += ahead[p]
            user_mbps[k] = total
            slice_mbps[slice_of[k]] += total
        for s in range(slices):
            mean, variance = block.total_mean[s], block.total_variance[s]
            beyond[s] = excess_demand(mean, variance, slice_mbps[s])[1]
        for k in range(users):
            pull = marginal_revenue(grid, slope, survival, k, user_mbps[k])[0]
            r[k * per_user : (k + 1) * per_user] = (
                block.weight[slice_of[k]] * pull + beyond[slice_of[k]]
            )
        for p in range(len(r)):
            r[p] = (r[p] + block.curvature[p] * ahead[p] + rho * g[p] - tau[p]) / stiffness[p]
        fit_links(block.starts, block.paths, block.capacity_mbps, block.mu, stiffness, r)


@kernel(error_model="numpy", fastmath={"arcp", "contract"})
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
    cut, binds = np.zeros(len(r)), False
    for link in range(len(mu)):
        overfull = _load(paths[starts[link] : starts[link + 1]], r, cut, 0.0) > capacity_mbps[link]
        binds |= overfull
        mu[link] = max(mu[link], 1e-3) if overfull else 0.0
    change = np.inf
    for done in range(51 if binds else 0):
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
