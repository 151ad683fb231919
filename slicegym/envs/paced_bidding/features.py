"""What an agent sees beyond Bidding's features: past markets, and the day."""

import numpy as np

from ...support.kernels import kernel
from ..bidding.features import CELL_FEATURES, describe_seat
from ..bidding.mechanism import market_for
from ..bidding.seat import Seat

MEAN_PERIODS = 24
"""How many past markets the observation averages."""
AHEAD_H = 6.0
"""How far ahead it averages the usual activity."""


def describe_day(
    hours: np.ndarray, activity: np.ndarray, usual: np.ndarray, period_s: float
) -> np.ndarray:
    """Period × slice × feature: the part of an observation that no bid changes."""
    now, periods = np.arange(len(hours)), len(hours) - 1
    until = np.minimum(now + max(round(AHEAD_H * 3600 / period_s), 1), periods - 1)
    so_far = usual.cumsum(axis=0)
    ahead = (so_far[np.maximum(until, now)] - so_far) / np.maximum(until - now, 1)[:, None]
    angle = hours[:, None] * np.pi / 12
    shares = (1 - now[:, None] / periods, activity, usual, ahead)
    features = [2 * share - 1 for share in shares] + [np.sin(angle), np.cos(angle)]
    return np.stack(np.broadcast_arrays(*features), axis=-1)


@kernel
def past_markets(bids: np.ndarray, guarantees: np.ndarray, v: int) -> np.ndarray:
    """Period × field × cell: the market that slice `v` faced under each period's `bids`."""
    markets = np.empty((len(bids), 3, bids.shape[2]))
    for period in range(len(bids)):
        market = market_for(bids[period], guarantees, v)
        for field in range(3):
            for b in range(bids.shape[2]):
                markets[period, field, b] = market[field, b]
    return markets


@kernel
def describe_market(
    seat: Seat,
    recent_bids: np.ndarray,
    guarantees: np.ndarray,
    v: int,
    rows: np.ndarray,
    overall: np.ndarray,
) -> None:
    """Bidding's features of the mean market, which foretells more than the last one, then that."""
    markets, mean = past_markets(recent_bids, guarantees, v), np.zeros(seat.market.shape)
    for period in range(len(markets)):
        for field in range(3):
            for b in range(len(rows)):
                mean[field, b] += markets[period, field, b] / len(markets)
    describe_seat(seat, mean, rows, overall)
    for b in range(len(rows)):
        rows[b, CELL_FEATURES] = np.log(1 + seat.market[1, b])
        rows[b, CELL_FEATURES + 1] = 2 * seat.market[2, b]
