"""RL-NSB's spatial forecast: latent mobility patterns learnt by EM, equations (6) to (11)."""

from typing import Literal, NamedTuple

import numpy as np

Weighting = Literal["posterior", "paths"]


class Patterns(NamedTuple):
    moves: np.ndarray
    """Pattern × observed move: the joint probabilities of (8)."""
    mixture: np.ndarray
    """Tenant × pattern: Pr(h_i = m) of (9)."""


def count_moves(user_cells: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """j^i(x, y) as tenant × move, over the moves that anyone made, and each move's cell y."""
    codes = user_cells[:-1].astype(np.int64) * cells + user_cells[1:]
    seen = np.unique(codes)
    by_tenant = np.searchsorted(seen, codes).swapaxes(0, 1)
    counts = [np.bincount(moves.ravel(), minlength=len(seen)) for moves in by_tenant]
    return np.array(counts, float), seen % cells


def fit_patterns(counts: np.ndarray, patterns: int, iterations: int = 40) -> Patterns:
    """Expectation maximisation. Each pattern starts near the moves of some of the tenants."""
    member = np.arange(len(counts))[:, None] % patterns == np.arange(patterns)
    mixture = _normalised(member + 0.1)
    moves = _normalised(mixture.T @ counts)
    for _ in range(iterations):
        # The posterior (7) is mixture × moves / their sum; (8) and (9) weight it by the counts.
        ratio = counts / np.maximum(mixture @ moves, 1e-300)
        moves, mixture = moves * (mixture.T @ ratio), mixture * (ratio @ moves.T)
        moves, mixture = _normalised(moves), _normalised(mixture)
    return Patterns(moves, mixture)


def cell_shares(
    user_cells: np.ndarray, cells: int, patterns: int, weighting: Weighting = "posterior"
) -> np.ndarray:
    """ρ of (11), tenant × cell, from slot × tenant × user positions.

    `paths` weights the patterns by (10). That adds probabilities along a path, and so gives much
    weight to any pattern that overlaps the tenant's own. `posterior` weights them by (9).
    """
    counts, destination = count_moves(user_cells, cells)
    moves, mixture = fit_patterns(counts, patterns)
    weights = mixture if weighting == "posterior" else _normalised(counts @ moves.T)
    return np.array([np.bincount(destination, row, cells) for row in weights @ moves])


def _normalised(rows: np.ndarray) -> np.ndarray:
    return rows / rows.sum(axis=1, keepdims=True)
