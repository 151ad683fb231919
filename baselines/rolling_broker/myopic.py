"""The best for the present request alone."""

from typing import Any

import gymnasium as gym
import numpy as np

from slicegym.envs.rolling_broker import RollingBrokerView

from .actions import translated
from .heuristic import Heuristic

FREE = (0.0, 0.0, 0.0)


class Myopic(Heuristic):
    """Takes the most price less `risk_weight` times the penalty expected over the slice's life.

    It gives no thought to later requests. In empty slots every booking is as good as another, so
    `tie_break` leans towards booking what has more at stake than `neutral_stake` mean prices.
    """

    def __init__(
        self,
        env: gym.Env,
        risk_weight: float = 2.5,
        tie_break: float = 0.005,
        neutral_stake: float = 17.0,
    ) -> None:
        super().__init__(env, risk_weight, FREE, 0.0, FREE, tie_break, neutral_stake, 0.0)

    def decide(self, view: RollingBrokerView) -> Any:
        gains = self.gains(view, np.ones(len(view.outlook)))
        return translated(view, self.config.control, gains.argmax())
