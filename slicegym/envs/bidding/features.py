"""What an agent sees of a seat: the same features for every slice, free of the network's size."""

import numpy as np

from ...support.kernels import kernel
from .mechanism import TINY, least_bid, share_won
from .seat import Seat, cell_counts, cell_totals, divide

CELL_FEATURES = 12
SLICE_FEATURES = 6
ROUNDING = 1e-14
"""Shares this close are equal. Over a surplus of nothing, their difference would be vast."""


@kernel
def describe_seat(seat: Seat, market: np.ndarray, rows: np.ndarray, overall: np.ndarray) -> None:
    """Fill the first `CELL_FEATURES` columns of `rows` and `SLICE_FEATURES` of `overall`."""
    budget, cells = seat.budget, len(rows)
    users, need = cell_counts(seat.users), cell_totals(seat.users, seat.need)
    total_mbps = cell_totals(seat.users, seat.rate_mbps)
    even, least = divide(budget, users), np.empty(cells)
    for b in range(cells):
        least[b] = min(least_bid(need[b], market[0, b], market[1, b], market[2, b]), budget)
    spare = max(1 - least.sum() / budget, 0.0)
    for b in range(cells):
        guarantee, excess, guaranteed = market[0, b], market[1, b], market[2, b]
        greet = least[b] + spare * even[b]
        won = share_won(greet, guarantee, excess, guaranteed)
        more = share_won(greet + 0.1 * even[b], guarantee, excess, guaranteed)
        # What a tenth more weight would add to the log of the users' surplus, times ten.
        gain = 10 * (more - won) / max(more - need[b], TINY) if more - won > ROUNDING else 0.0
        rows[b, 0] = np.log(1 + even[b] * (cells / budget))
        rows[b, 1] = users[b] > 0
        rows[b, 2] = 2 * need[b]
        rows[b, 3] = 2 * guarantee
        rows[b, 4] = np.log(1 + excess + guaranteed)
        rows[b, 5] = np.log(1 + excess)
        rows[b, 6] = 2 * guaranteed
        rows[b, 7] = np.log(1 + seat.standing_bids[b] * (cells / budget))
        rows[b, 8] = np.sqrt(greet / even[b]) - 1 if users[b] else 0.0
        rows[b, 9] = 2 * (won - need[b])
        rows[b, 10] = min(gain, 3.0)
        rows[b, 11] = 2 * total_mbps[b] / max(users[b], 1.0) / seat.rate_mbps[b, 0]
    overall[0] = budget / cells
    overall[1] = need.sum() / budget
    overall[2] = spare
    overall[3] = seat.need[0, 0] > 0
    overall[4] = seat.adaptive
    overall[5] = seat.rounds_left / (seat.rounds_left + 1)
