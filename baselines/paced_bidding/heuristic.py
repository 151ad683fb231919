"""A pacing rule: divide the bank and the coming incomes by load, now and ahead."""

import gymnasium as gym
import numpy as np

from slicegym.envs.paced_bidding import PacedBiddingView

from .myopic import MEMORY, OPTIONS, Myopic, Options


class Pacing(Myopic):
    """Periods claim money by their load to the power `exponent`, the present one `boost` times.

    The load ahead is the usual one, plus today's departure from it, which fades by `persistence` in
    15 minutes. A period's claim and its income both fade over `horizon_h`. The bank counts
    `bank_weight` times.
    """

    def __init__(
        self,
        env: gym.Env,
        horizon_h: float = 11.5,
        exponent: float = 0.74,
        persistence: float = 0.9,
        boost: float = 0.82,
        bank_weight: float = 1.23,
        options: int = OPTIONS,
        memory: int = MEMORY,
    ) -> None:
        super().__init__(env, options, memory)
        if not (horizon_h > 0 and boost > 0 and persistence >= 0):
            raise ValueError("the pacing rule needs horizon_h > 0, boost > 0 and persistence ≥ 0")
        self.horizon_periods = horizon_h * 3600 / self.config.period_s
        self.exponent = exponent
        self.persistence = persistence ** (self.config.period_s / 900)
        self.boost = boost
        self.bank_weight = bank_weight

    def spend(self, view: PacedBiddingView, options: Options) -> float:
        usual, ahead = view.usual_activity, np.arange(len(view.usual_activity))
        load = usual + (view.activity - usual[0]) * self.persistence**ahead
        fading = np.exp(-ahead / self.horizon_periods)
        claims = fading * np.maximum(load, 1e-6) ** self.exponent
        claims[0] *= self.boost
        funds = self.bank_weight * view.bank + view.budget * fading.sum()
        return funds * claims[0] / claims.sum()
