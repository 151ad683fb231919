"""Learning under a limit on an episode's cost, by a Lagrangian with a PI-controlled multiplier."""

from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv

from .episodes import TrainingEpisodes

PROPORTIONAL_GAIN, INTEGRAL_GAIN = 0.4, 0.4
LARGEST_EXCESS = 3.0
UNIT_SHARE = 0.05
"""At a price of one unit, a cost at the limit takes this share of an early episode's return."""
HIGHEST_LEVEL = 8.0
FEWEST_EPISODES = 16


class CostLimit(BaseCallback):
    """Raises the price of cost while episodes exceed the limit, and lowers it while they do not.

    The price is measured against the return and the limit, so one setting suits any units.
    The state is in `model.constraint`, which checkpoints keep.
    """

    model: Any

    def __init__(self, limit: float) -> None:
        super().__init__()
        self.limit = limit

    def _on_training_start(self) -> None:
        vector: VecEnv = self.training_env.unwrapped
        assert isinstance(vector, TrainingEpisodes)
        self.episodes = vector
        self.episodes.finished = []
        self.state = vars(self.model).setdefault("constraint", {"price": 0.0, "integral": 0.0})
        self.episodes.cost_price = self.state["price"]

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        finished = self.episodes.finished or []
        if len(finished) < max(FEWEST_EPISODES, self.episodes.num_envs):
            return
        returns, costs = np.transpose(finished)
        self.episodes.finished = []
        unit = self.state.setdefault("unit", UNIT_SHARE * np.abs(returns).mean() / self.limit)
        excess = min(costs.mean() / self.limit - 1, LARGEST_EXCESS)
        integral = np.clip(self.state["integral"] + INTEGRAL_GAIN * excess, 0, HIGHEST_LEVEL)
        level = max(integral + PROPORTIONAL_GAIN * excess, 0)
        price = unit * (
            level if level < 1 else np.exp(level - 1)
        )  # A high one moves in proportion.
        self.state |= {"price": float(price), "integral": float(integral)}
        self.episodes.cost_price = price
        self.logger.record("constraint/cost", costs.mean())
        self.logger.record("constraint/price", price)
