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

    It puts no price on room. In empty slots every booking is as good as another, so it keeps the
    heuristic's fixed `exposure_price`, which books what has more at stake than `neutral_stake`.
    A `min_gain` for each unit of area makes it the simplest bid-price rule.
    """

    def __init__(
        self,
        env: gym.Env,
        risk_weight: float = 2.5,
        exposure_price: float = 0.005,
        neutral_stake: float = 17.0,
        min_gain: float = 0.0,
    ) -> None:
        super().__init__(env, risk_weight, FREE, 0.0, FREE, exposure_price, neutral_stake, 0.0)
        self.min_gain = min_gain

    def decide(self, view: RollingBrokerView) -> Any:
        gains = self.gains(view, np.ones(len(view.outlook)))
        gains[0] = self.min_gain * view.batch.area[view.index]
        return translated(view, self.config.control, gains.argmax())
