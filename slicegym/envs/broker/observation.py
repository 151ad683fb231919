"""The features that an agent sees. Their number does not depend on the network's size."""

import numpy as np

from ...support.kernels import kernel
from ..layout import Layout
from .booking import OVERFLOW_WIDTH, added_overflow
from .config import DEADLINE_TICKS, BrokerConfig
from .view import Batch

TIMELINE_BINS = 6
OPTION_FEATURES = 10


def layout_for(options: int) -> Layout:
    return Layout(
        request=(5,), queue=(4,), timeline=(TIMELINE_BINS,), options=(1 + options, OPTION_FEATURES)
    )


def batch_features(config: BrokerConfig, batch: Batch, mean_usage: np.ndarray) -> np.ndarray:
    """Request × (the `request` and `queue` blocks), which no decision changes."""
    usage = mean_usage[batch.tenant]
    traffic = batch.area * usage
    worth = batch.price / np.maximum(traffic, 1e-9)
    order = np.argsort(-worth, kind="stable")
    return np.column_stack(
        [
            batch.blocks / (config.resource_blocks * config.request_share[1]),
            batch.slots / config.slots(config.request_s[1]),
            np.log(batch.price / batch.area),
            usage,
            batch.traffic_class / (len(DEADLINE_TICKS) - 1),
            np.arange(len(batch))[::-1] / len(batch),
            _still_to_come(traffic),
            _still_to_come(batch.price) / 2,
            _better_to_come(order, traffic),
        ]
    )


def _still_to_come(values: np.ndarray) -> np.ndarray:
    return values.sum() - values.cumsum()


@kernel
def _better_to_come(best_first: np.ndarray, traffic: np.ndarray) -> np.ndarray:
    """For each request, the traffic of later ones that pay more for theirs."""
    better = np.zeros(len(traffic))
    for rank, request in enumerate(best_first):
        for other in best_first[:rank]:
            if other > request:
                better[request] += traffic[other]
    return better


@kernel
def option_features(
    starts: np.ndarray,
    blocks: float,
    slots: int,
    forecast: np.ndarray,
    own_blocks: np.ndarray,
    expected: np.ndarray,
    capacity: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The `timeline` block, and the `options` block: a row for rejecting, then one for each start.

    `own_blocks` is what the request's tenant holds already in each slot.
    """
    window = len(expected)
    load = expected.sum(axis=1) / capacity.sum()
    timeline = np.empty(TIMELINE_BINS)
    for i in range(TIMELINE_BINS):
        first = i * window // TIMELINE_BINS
        timeline[i] = load[first : max((i + 1) * window // TIMELINE_BINS, first + 1)].mean()

    overflow = added_overflow(blocks * forecast, expected, capacity, OVERFLOW_WIDTH) / blocks
    usage = forecast.sum(axis=1) / len(capacity)
    options = np.zeros((1 + len(starts), OPTION_FEATURES))
    options[0, 0] = 1
    for i, start in enumerate(starts):
        if start >= 0:
            during = slice(start, start + slots)
            row = options[i + 1]
            row[1] = 1
            row[2] = i / len(starts)
            row[3] = start / window
            row[4] = min(start, window - start - slots, slots) / slots
            row[5] = np.sqrt(10 * max(overflow[during].mean(), 0))
            row[6] = load[during].mean()
            row[7] = load[during].max()
            row[8] = usage[during].mean()
            row[9] = 2 * own_blocks[during].mean() / capacity.mean()
    return timeline, options
