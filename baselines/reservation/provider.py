"""What every Reservation baseline knows before its first request."""

from typing import Any, cast

import gymnasium as gym
import numpy as np

from slicegym.envs.reservation import ReservationEnv, ReservationView
from slicegym.policy import Policy

from .actions import as_action


class Provider(Policy[ReservationView]):
    """Knows its own network, the types of slice and the law of requests, but none still to come."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        core, config = cast(ReservationEnv, env.unwrapped), self.config
        self.infrastructure, self.catalogue = core.infrastructure, core.catalogue
        self.mean_value = 1 + config.premium_share * (config.premium_value - 1)
        """Of a slice, in one slot."""
        radio_gbps = (self.catalogue.chains * self.catalogue.radio_gbps[:, None, None]).mean()
        self.typical_need = radio_gbps / self.infrastructure.radio_gbps
        """The share of the radio that a slice takes."""

    def action(self, decision: int, plan: np.ndarray | None = None) -> Any:
        return as_action(self.config, self.action_space, decision, plan)
