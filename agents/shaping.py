"""Potentials that bring a late consequence forward to the step that caused it, in training only.

Adding Φ(s') − Φ(s) to each reward changes no episode's return, as Φ is zero at both ends.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from slicegym.envs.broker import BrokerEnv
from slicegym.envs.broker.booking import OVERFLOW_WIDTH, added_overflow


def _broker(env: BrokerEnv) -> float:
    """Minus the penalty that the open window's forecast load is expected to bring."""
    load = env.ledger.expected
    overflow = added_overflow(load, np.zeros_like(load), env.capacity, OVERFLOW_WIDTH)
    return -env.penalty_per_block_slot * len(env.capacity) * overflow.sum()


POTENTIALS: dict[str, Callable[[Any], float]] = {"broker": _broker}
