"""Help with credit assignment, in training only. None of it changes an episode's return."""

from typing import Any

import numpy as np

from slicegym.envs.broker import BrokerEnv
from slicegym.envs.broker.booking import OVERFLOW_WIDTH, added_overflow


class Shaping:
    def potential(self, env: Any) -> float:
        """Φ. Training adds Φ(s') − Φ(s) to each reward, with Φ zero at both ends of a stage."""
        return 0.0

    def stage(self, env: Any) -> int:
        """Counts the parts of an episode that cannot affect one another. Each is learnt alone."""
        return 0


class BrokerShaping(Shaping):
    """Charges each admission the penalty that it is expected to bring at the window's end."""

    def potential(self, env: BrokerEnv) -> float:
        load = env.ledger.expected
        overflow = added_overflow(load, np.zeros_like(load), env.capacity, OVERFLOW_WIDTH)
        return -0.8 * env.penalty_per_block_slot * len(env.capacity) * overflow.sum()

    def stage(self, env: BrokerEnv) -> int:
        return env.window


SHAPINGS: dict[str, Shaping] = {"broker": BrokerShaping()}
