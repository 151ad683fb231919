"""Decisions as actions of either control."""

from typing import Any

import numpy as np
from gymnasium import Space

from slicegym.envs.reservation import ReservationConfig


def as_action(
    config: ReservationConfig, space: Space, decision: int, plan: np.ndarray | None = None
) -> Any:
    """Under full control, booking with no `plan` leaves the placement to the greedy placer."""
    if config.control == "compact":
        return decision
    assert space.shape is not None
    action = np.zeros(space.shape, np.int64)
    action[0] = decision
    if plan is not None:
        vnfs = max(len(kind.vnfs) for kind in config.slice_types)
        counts = action[1:].reshape(config.max_lifetime_slots, -1, vnfs)
        counts[: len(plan), :, : plan.shape[2]] = plan
    return action
