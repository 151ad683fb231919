"""How bids become shares of cells: GREET (Definition 2) and the reservation benchmark."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

TINY = 1e-100


class Competition(NamedTuple):
    """The market that one slice faces at each cell: its guarantee and Definition 4's aggregates."""

    guarantee: np.ndarray
    """s_b^v, the slice's own."""
    rival_excess: np.ndarray
    """Σ Δ_b, what the others bid beyond their guarantees."""
    rival_guaranteed: np.ndarray
    """Σ min(s_b, l_b), what the others bid within their guarantees."""

    @property
    def rival_bids(self) -> np.ndarray:
        """l_b^{-v}, the sum of the other two aggregates."""
        return self.rival_excess + self.rival_guaranteed

    def share_for(self, bid: np.ndarray) -> np.ndarray:
        """The share of each cell that `bid` wins: (1) and (2). Cells are the last axis."""
        total = bid + self.rival_bids
        within = np.minimum(bid, self.guarantee)
        excess = bid - within
        spare = np.maximum(1 - within - self.rival_guaranteed, 0)
        contested = within + spare * excess / np.maximum(excess + self.rival_excess, TINY)
        return np.where(total <= 1, bid / np.maximum(total, TINY), contested)

    def bid_for(self, share: np.ndarray) -> np.ndarray:
        """The least bid that wins `share`: Algorithm 1's lines 4 to 7. Infinite if none does."""
        rivals = self.rival_bids
        room = 1 - share - self.rival_guaranteed
        premium = (share - self.guarantee) * self.rival_excess / np.maximum(room, TINY)
        beyond = np.where(room > 0, self.guarantee + premium, np.inf)
        contested = np.where(share <= self.guarantee, share, beyond)
        uncontested = share * rivals / np.maximum(1 - share, TINY)
        return np.where(share + rivals <= 1, uncontested, contested)


def competition(bids: np.ndarray, guarantees: np.ndarray, slice_index: int) -> Competition:
    """What one slice may learn of the others' `bids`."""
    rivals = bids.copy()
    rivals[slice_index] = 0
    within = np.minimum(rivals, guarantees)
    return Competition(guarantees[slice_index], (rivals - within).sum(axis=0), within.sum(axis=0))


def greet_allocation(bids: ArrayLike, guarantees: ArrayLike) -> np.ndarray:
    """Each slice's share f_b^v of each cell, by Definition 2. All three are slices × cells.

    A cell's shares sum to 1, unless nobody bids for it.
    """
    bids, guarantees = _checked("bids", bids), _checked("guarantees", guarantees)
    if bids.shape != guarantees.shape:
        raise ValueError(f"guarantees: shape {guarantees.shape} differs from bids' {bids.shape}")
    promised = guarantees.sum(axis=0)
    if (promised > 1 + 1e-6).any():
        cell = promised.argmax()
        raise ValueError(f"guarantees: those of cell {cell} sum to {promised[cell]:g}, above 1")
    return greet_shares(bids, guarantees)


def _checked(name: str, table: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(table, float)
    except (TypeError, ValueError):
        raise ValueError(f"{name}: expected a table of numbers, slices × cells") from None
    if values.ndim != 2:
        raise ValueError(f"{name}: expected slices × cells, not shape {values.shape}")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"{name}: must be finite and not negative")
    return values


def greet_shares(bids: np.ndarray, guarantees: np.ndarray) -> np.ndarray:
    """`greet_allocation` without the checks."""
    within = np.minimum(bids, guarantees)
    excess = bids - within
    spare = np.maximum(1 - within.sum(axis=0), 0)
    contested = within + spare * proportional_shares(excess)
    return np.where(bids.sum(axis=0) <= 1, proportional_shares(bids), contested)


def proportional_shares(weights: np.ndarray) -> np.ndarray:
    """Each cell divided in proportion to the slices' weights there."""
    total = weights.sum(axis=0)
    return weights / np.where(total > 0, total, 1)


def balanced_reservation(room: np.ndarray, total: float) -> np.ndarray:
    """`total` spread over cells as evenly as their `room` allows, or all the room if it is less."""
    ordered = np.sort(room)
    filled = np.cumsum(ordered) - ordered
    level = ((total - filled) / np.arange(len(room), 0, -1)).max()
    return np.minimum(room, level)
