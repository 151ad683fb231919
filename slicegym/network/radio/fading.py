"""One user's channel over time: a mean SINR, shadowing and fading, as bits per resource block."""

import numpy as np
from numpy.typing import ArrayLike

from ...support.kernels import kernel
from ..streams import Record, normal, record, uniform
from .sinr import MCS_EFFICIENCY, MCS_THRESHOLD_DB, mcs_index

SYMBOLS_PER_BLOCK = 120
"""The resource elements of a block that carry data in one slot."""
DECORRELATION_M = 13.0
COHERENCE_SLOTS = 5
FADING_CORRELATION = 0.8
"""From one span of `COHERENCE_SLOTS` to the next."""

CHANNEL = record(
    lowest_db=float,  # The mean SINR is uniform between these two.
    highest_db=float,
    shadowing_std_db=float,
    shadowing_correlation=float,  # From one period to the next.
    fading_std_db=float,
    stream=np.uint64,
    mean_db=float,
    shadowing=float,  # Both are standard normal AR(1) processes.
    fading=float,
)


def bits_per_block(sinr_db: ArrayLike) -> np.ndarray:
    return np.rint(SYMBOLS_PER_BLOCK * MCS_EFFICIENCY[mcs_index(sinr_db)]).astype(np.int64)


def shadowing_correlation(moved_m: float) -> float:
    """Gudmundson's exponential law."""
    return float(np.exp(-moved_m / DECORRELATION_M))


# Every threshold is a whole number of tenths of a dB, so this table is exact.
_FLOOR_DB = float(MCS_THRESHOLD_DB[0])
_BITS_BY_TENTH_DB = bits_per_block(np.arange(_FLOOR_DB + 0.05, MCS_THRESHOLD_DB[-1] + 0.1, 0.1))


@kernel
def start_channel(channel: Record) -> None:
    spread_db = channel.highest_db - channel.lowest_db
    channel.mean_db = channel.lowest_db + spread_db * uniform(channel)
    channel.shadowing = normal(channel)
    channel.fading = normal(channel)


@kernel
def draw_rates(channel: Record, rates: np.ndarray) -> None:
    """Fill `rates` with the next period's bits per block, one for each `COHERENCE_SLOTS`."""
    channel.shadowing = _follow(channel.shadowing, channel.shadowing_correlation, normal(channel))
    level_db = channel.mean_db + channel.shadowing_std_db * channel.shadowing
    for span in range(len(rates)):
        channel.fading = _follow(channel.fading, FADING_CORRELATION, normal(channel))
        tenths = int(10 * (level_db + channel.fading_std_db * channel.fading - _FLOOR_DB))
        rates[span] = _BITS_BY_TENTH_DB[min(max(tenths, 0), len(_BITS_BY_TENTH_DB) - 1)]


@kernel
def _follow(last: float, correlation: float, noise: float) -> float:
    return correlation * last + np.sqrt(1 - correlation**2) * noise
