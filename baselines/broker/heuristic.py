"""A price-aware rule: admit what pays for the overflow it risks and the room it takes."""

from typing import Any

import gymnasium as gym
import numpy as np

from slicegym.envs.broker import BrokerView
from slicegym.envs.broker.booking import added_overflow, full_action
from slicegym.policy import Policy

from .planning import REJECT


class Heuristic(Policy[BrokerView]):
    """Takes the start with the least expected overflow, if the price covers it.

    Room costs `room_price` for each window's worth of requests still to come. `width` is how far
    real load is taken to stray from its forecast, in capacities. `edge_bonus` favours starts at
    the window's ends, which leave no gap too short to sell.
    """

    def __init__(
        self,
        env: gym.Env,
        room_price: float = 0.5,
        risk_weight: float = 0.8,
        width: float = 0.35,
        edge_bonus: float = 0.2,
    ) -> None:
        super().__init__(env)
        self.room_price, self.risk_weight = room_price, risk_weight
        self.width, self.edge_bonus = width, edge_bonus

    def decide(self, view: BrokerView) -> Any:
        batch, index = view.batch, view.index
        blocks, slots = batch.blocks[index], batch.slots[index]
        overflow = added_overflow(blocks * view.forecast, view.expected, view.capacity, self.width)
        usage = view.forecast.mean()
        # The traffic still wanted in this window, in capacities.
        wanted = view.expected.mean() / view.capacity.mean() + usage * batch.area[index:].sum()
        to_come = min(batch.area[index + 1 :].sum(), 1.0)
        room = self.room_price * usage * wanted * to_come
        risk = np.convolve(overflow / blocks, np.full(slots, 1 / slots), "valid")
        gain = batch.price[index] / batch.area[index] - room
        gain -= self.risk_weight * self.config.penalty * risk
        score = gain + self.edge_bonus * np.abs(np.linspace(-1, 1, len(gain)))
        if self.config.control == "full":
            start = int(score.argmax())
            # Booking nothing always fits: the rule keeps its own account of the load.
            return full_action(start, len(gain) - 1, -1.0) if gain[start] > 0 else REJECT.copy()
        level = int(np.where(view.starts >= 0, score[view.starts], -np.inf).argmax())
        start = view.starts[level]
        return level + 1 if start >= 0 and gain[start] > 0 else 0
