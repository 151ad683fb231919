"""A pacing rule: divide the bank and the coming incomes by load, now and ahead."""

import gymnasium as gym
import numpy as np

from slicegym.envs.paced_bidding import PacedBiddingView

from .myopic import MEMORY, OPTIONS, Myopic, Options


class Pacing(Myopic):
    """Periods claim money by their load to the power `exponent`, the present one `boost` times.

    The load ahead is the usual one, plus today's departure from it, which fades by `persistence` a
    period. A period's claim and its income both fade over `horizon` periods. The bank counts
    `bank_weight` times.
    """

    def __init__(
        self,
        env: gym.Env,
        horizon: float = 46.0,
        exponent: float = 0.74,
        persistence: float = 0.9,
        boost: float = 0.82,
        bank_weight: float = 1.23,
        options: int = OPTIONS,
        memory: int = MEMORY,
    ) -> None:
        super().__init__(env, options, memory)
        if not (horizon > 0 and boost > 0):
            raise ValueError(f"horizon and boost must be above 0, not {horizon} and {boost}")
        self.horizon = horizon
        self.exponent = exponent
        self.persistence = persistence
        self.boost = boost
        self.bank_weight = bank_weight

    def spend(self, view: PacedBiddingView, options: Options) -> float:
        usual, ahead = view.usual_activity, np.arange(len(view.usual_activity))
        load = usual + (view.activity - usual[0]) * self.persistence**ahead
        fading = np.exp(-ahead / self.horizon)
        claims = fading * np.maximum(load, 1e-6) ** self.exponent
        claims[0] *= self.boost
        funds = self.bank_weight * view.bank + view.budget * fading.sum()
        return funds * claims[0] / claims.sum()
