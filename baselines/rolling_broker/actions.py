"""Playing a start and a booking under either control."""

from typing import Any

import numpy as np

from slicegym.envs.broker.booking import full_action
from slicegym.envs.rolling_broker import RollingBrokerView
from slicegym.envs.rolling_broker.actions import LEVELS, compact_action, delay_and_level
from slicegym.envs.rolling_broker.outlook import BOOKINGS

from ..broker.planning import REJECT

ROUNDING = 1e-6
"""Keeps a margin that only just fits from being rounded up in a float32 action."""


def translated(view: RollingBrokerView, control: str, action: int | np.integer) -> Any:
    """A valid compact action, or the full one that is most like it."""
    if control == "compact":
        return int(action)
    if action == 0:
        return REJECT.copy()
    delay, level = delay_and_level(int(action))
    return admission(view, control, delay, BOOKINGS[level])


def admission(view: RollingBrokerView, control: str, delay: int, share: float) -> Any:
    """Admit the present request, booking as near to `share` of it on average as fits."""
    if control == "compact":
        fitting = view.mask[compact_action(delay, 0) :][:LEVELS]
        return compact_action(delay, int(np.abs(BOOKINGS[fitting] - share).argmin()))
    batch, index = view.batch, view.index
    start = batch.earliest[index] + delay
    during = slice(start, start + batch.slots[index])
    forecast = view.forecast.by_cell(batch.tenant[index])[during]
    room = (view.capacity - view.booked[during]) / batch.blocks[index]
    most = np.where(room < 1, room - forecast - ROUNDING, 1.0).min()
    wanted = share - forecast.mean() if 0 < share < 1 else 2 * share - 1
    return full_action(delay, batch.latest[index] - batch.earliest[index], min(wanted, most))
