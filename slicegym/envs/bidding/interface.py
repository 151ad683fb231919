"""Between a slice's view and bids, and the arrays that an agent sees and sends."""

import numpy as np

from ..layout import Layout
from .mechanism import TINY
from .strategies import scpf_bids
from .view import BiddingView

CELL_FEATURES = 12
SLICE_FEATURES = 6


def layout_for(cells: int) -> Layout:
    return Layout(cells=(cells, CELL_FEATURES), slice=(SLICE_FEATURES,))


def observe(view: BiddingView, layout: Layout) -> np.ndarray:
    """The same features whichever slice looks, in units free of the network's size."""
    market, users, need = view.market, view.cell_users, view.cell_need
    cells = len(users)
    even = scpf_bids(view)
    least = np.minimum(market.bid_for(need), view.budget)
    spare = max(1 - least.sum() / view.budget, 0)
    greet = least + spare * even
    won, won_with_more = market.share_for(np.array([greet, greet + 0.1 * even]))
    # What a tenth more weight would add to the log of the users' surplus, times ten.
    gain = 10 * (won_with_more - won) / np.maximum(won_with_more - need, TINY)
    best_mbps = view.rate_mbps[:, 0]
    mean_mbps = np.einsum("ij,ij->i", view.users, view.rate_mbps) / np.maximum(users, 1)
    features = np.array(
        [
            np.log1p(even * (cells / view.budget)),
            users > 0,
            2 * need,
            2 * view.guarantee,
            np.log1p(market.rival_bids),
            np.log1p(view.rival_excess),
            2 * view.rival_guaranteed,
            np.log1p(view.standing_bids * (cells / view.budget)),
            np.sqrt(greet / np.maximum(even, TINY)) - (users > 0),
            2 * (won - need),
            np.minimum(gain, 3),
            2 * mean_mbps / best_mbps,
        ]
    )
    overall = [
        view.budget / cells,
        need.sum() / view.budget,
        spare,
        view.need.any(),
        view.adaptive,
        view.rounds_left / (view.rounds_left + 1),
    ]
    return layout.pack(cells=features.T, slice=np.array(overall))


def bids_of(action: np.ndarray, view: BiddingView) -> np.ndarray:
    """Each user of cell b weighs (1 + action[b])², and the last entry holds budget back."""
    weights = view.cell_users * (1 + action[:-1]) ** 2
    spent = view.budget * min(1 + action[-1], 1)
    return weights * (spent / max(weights.sum(), TINY))


def action_for(bids: np.ndarray, view: BiddingView) -> np.ndarray:
    """The action that places `bids`, which must be within budget and 0 where there is no user."""
    users = view.cell_users
    root = np.sqrt(bids / np.maximum(users, 1))
    # An average user's weight maps to 0, unless that would push the heaviest beyond 1.
    unit = max(np.sqrt(bids.sum() / max(users.sum(), 1)), root.max() / 2, TINY)
    held_back = 1 - bids.sum() / view.budget
    last = -held_back if held_back > 1e-9 else 0.5
    return np.append(np.where(users > 0, root / unit - 1, 0), last).astype(np.float32)
