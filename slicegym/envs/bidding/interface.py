"""Between the action that an agent sends and a slice's bids."""

from typing import TYPE_CHECKING

import numpy as np

from ...support.kernels import kernel
from .mechanism import TINY
from .seat import Seat, cell_counts, divide

if TYPE_CHECKING:
    from .view import BiddingView


@kernel
def bids_of(action: np.ndarray, seat: Seat) -> np.ndarray:
    """Each user of cell b weighs (1 + action[b])², and the last entry holds budget back."""
    weights = cell_counts(seat.users)
    for b in range(len(weights)):
        weights[b] *= (1 + action[b]) ** 2
    return divide(seat.budget * min(1 + action[-1], 1.0), weights)


def action_for(bids: np.ndarray, view: "BiddingView") -> np.ndarray:
    """The action that places `bids`, which must be within budget and 0 where there is no user."""
    users = view.cell_users
    root = np.sqrt(bids / np.maximum(users, 1))
    # An average user's weight maps to 0, unless that would push the heaviest beyond 1.
    unit = max(np.sqrt(bids.sum() / max(users.sum(), 1)), root.max() / 2, TINY)
    held_back = 1 - bids.sum() / view.budget
    last = -held_back if held_back > 1e-9 else 0.5
    return np.append(np.where(users > 0, root / unit - 1, 0), last).astype(np.float32)
