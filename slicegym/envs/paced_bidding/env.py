"""A day of the game from one slice's seat."""

from typing import cast

from ..bidding.env import BiddingEnv
from .config import PacedBiddingConfig
from .game import PacedGame
from .view import PacedBiddingView
from .world import PacedDeployment

INCOME_WORTH = 0.5
"""About what one more income adds to a well-paced day's return."""


class PacedBiddingEnv(BiddingEnv):
    """Choose how much of one slice's income and savings to spend now, and on which cells.

    A step is one period. All slices bid at once, knowing their own users and the others' past bids.
    """

    name = "paced-bidding"
    config_class = PacedBiddingConfig
    viewer = "slicegym.envs.paced_bidding.viewer"
    terminates = True
    deployment_class = PacedDeployment
    game_class = PacedGame

    config: PacedBiddingConfig
    game: PacedGame

    def shaping_potential(self) -> float:
        bank_incomes = self.game.banks[self.config.agent_slice] / self._seat.budget
        return INCOME_WORTH * self.config.load * bank_incomes

    def view(self) -> PacedBiddingView:
        return cast(PacedBiddingView, super().view())
