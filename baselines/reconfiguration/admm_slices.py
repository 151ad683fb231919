"""Algorithm 5: the copied rates g and the bandwidth t of (47), by an inner ADMM."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from slicegym.support.kernels import kernel

from .admm_radio import by_level_sets, onto_cone


class Half(NamedTuple):
    """The half of (48) in g, or in t: rows of the slices' norms, then rows of linear limits."""

    starts: np.ndarray
    columns: np.ndarray
    entries: np.ndarray
    target: np.ndarray
    """What a norm's row was in the last period, or what a limit's row may reach."""
    group_starts: np.ndarray
    """The first row of each slice's norm, and lastly of the limits."""
    ceiling: np.ndarray
    """The highest multiplier of each limit."""
    step: np.ndarray
    dual: np.ndarray
    weight: np.ndarray
    """c_r · a of each slice."""
    value: np.ndarray
    """g or t."""
    copy: np.ndarray
    """o or f."""
    multiplier: np.ndarray
    """ν or λ."""


def half_of(
    norms: list[csr_array],
    held: np.ndarray,
    limits: csr_array,
    most: np.ndarray,
    ceiling: np.ndarray,
) -> Half:
    """For the norms of `norms[s] @ (value − held)`, subject to `limits @ value ≤ most`."""
    matrix = csr_array(vstack([*norms, limits]))
    sizes = [norm.shape[0] for norm in norms]
    group_starts = np.cumsum([0, *sizes])
    # A limit's dual is solved for exactly. A norm's takes a step that is safe for all its rows.
    steps = [np.full(norm.shape[0], 1 / _largest_eigenvalue(norm)) for norm in norms]
    step = np.concatenate([*steps, 1 / np.maximum(limits.power(2).sum(axis=1), 1.0)])
    target = np.append((matrix @ held)[: group_starts[-1]], most)
    return Half(
        matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data, target,
        group_starts, ceiling, step, np.zeros(len(step)), np.zeros(len(norms)), held.copy(),
        held.copy(), np.zeros(len(held)),
    )  # fmt: skip


def _largest_eigenvalue(matrix: csr_array) -> float:
    """A ceiling on that of `matrix @ matrix.T`: its largest row sum."""
    return max((matrix @ matrix.sum(axis=0)).max(initial=0), 1.0)


@kernel(error_model="numpy", fastmath={"arcp", "contract"})
def algorithm_5(
    rates: Half,
    bands: Half,
    efficiency: np.ndarray,
    r: np.ndarray,
    tau: np.ndarray,
    rho: float,
    rho_rate: float,
    rho_band: float,
    iterations: int,
    descent_steps: int,
    level_sets: bool,
) -> float:
    """Advance both halves in place. Return the primal residual, in Mbit/s."""
    g, o, nu = rates.value, rates.copy, rates.multiplier
    t, f, lam = bands.value, bands.copy, bands.multiplier
    routes, residual = len(g) // len(t), 0.0
    g_centre, t_centre = np.empty(len(g)), np.empty(len(t))
    for _ in range(iterations):
        for p in range(len(g)):
            g_centre[p] = (rho * r[p] + tau[p] + rho_rate * o[p] + nu[p]) / (rho + rho_rate)
        for w in range(len(t)):
            t_centre[w] = f[w] + lam[w] / rho_band
        descend(rates, g_centre, rho + rho_rate, descent_steps)
        descend(bands, t_centre, rho_band, descent_steps)

        residual = 0.0
        for w in range(len(t)):
            # Remark 4: paths that share a downlink meet (22) with their sum.
            rate, band, weight = 0.0, t[w] - lam[w] / rho_band, rho_rate / routes
            for p in range(w * routes, (w + 1) * routes):
                rate += g[p] - nu[p] / rho_rate
            if level_sets:
                border = np.array([0.0, efficiency[w]]), np.array([0.0, 1.0])
                fitted, f[w] = by_level_sets(rate, band, weight, rho_band, *border)
            else:
                fitted, f[w] = onto_cone(rate, band, weight, rho_band, efficiency[w])
            for p in range(w * routes, (w + 1) * routes):
                o[p] = g[p] - nu[p] / rho_rate + (fitted - rate) / routes
                nu[p] += rho_rate * (o[p] - g[p])
                residual += (o[p] - g[p]) ** 2
            lam[w] += rho_band * (f[w] - t[w])
            residual += (efficiency[w] * (f[w] - t[w])) ** 2
    return math.sqrt(residual)


@kernel(error_model="numpy", fastmath={"arcp", "contract"})
def descend(half: Half, centre: np.ndarray, stiffness: float, steps: int) -> None:
    """Proximal gradient steps on the dual of (48), where the norms need no smoothing.

    The limits go first and then each norm, so that a slice which does not change is exactly still.
    """
    starts, columns, entries, dual = half.starts, half.columns, half.entries, half.dual
    value, first_limit, new = half.value, half.group_starts[-1], np.empty(len(dual))
    for j in range(len(value)):
        value[j] = centre[j]
    for row in range(len(dual)):
        _push(starts, columns, entries, row, dual[row] / stiffness, value)
    for _ in range(steps):
        for row in range(first_limit, len(dual)):
            over = _row_sum(starts, columns, entries, row, value) - half.target[row]
            raised = dual[row] + stiffness * half.step[row] * over
            raised = min(max(raised, 0.0), half.ceiling[row - first_limit])
            _push(starts, columns, entries, row, (raised - dual[row]) / stiffness, value)
            dual[row] = raised
        for s in range(len(half.weight)):
            rows, length = range(half.group_starts[s], half.group_starts[s + 1]), 0.0
            for row in rows:
                over = _row_sum(starts, columns, entries, row, value) - half.target[row]
                new[row] = dual[row] + stiffness * half.step[row] * over
                length += new[row] ** 2
            shrink = half.weight[s] / math.sqrt(length) if length > half.weight[s] ** 2 else 1.0
            for row in rows:
                _push(
                    starts,
                    columns,
                    entries,
                    row,
                    (shrink * new[row] - dual[row]) / stiffness,
                    value,
                )
                dual[row] = shrink * new[row]


@kernel(inline="always")
def _row_sum(
    starts: np.ndarray, columns: np.ndarray, entries: np.ndarray, row: int, value: np.ndarray
) -> float:
    total = 0.0
    for i in range(starts[row], starts[row + 1]):
        total += entries[i] * value[columns[i]]
    return total


@kernel(inline="always")
def _push(
    starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    row: int,
    amount: float,
    value: np.ndarray,
) -> None:
    for i in range(starts[row], starts[row + 1] if amount else starts[row]):
        value[columns[i]] -= entries[i] * amount
