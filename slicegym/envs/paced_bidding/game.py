"""One day of the game, with each slice's bank."""

import numpy as np

from ..bidding.config import SLICES
from ..bidding.features import CELL_FEATURES, SLICE_FEATURES
from ..bidding.game import Game
from ..bidding.seat import Seat, divide
from .config import PacedBiddingConfig
from .features import MEAN_PERIODS, describe_day, describe_market, past_markets
from .interface import compact_bids, full_bids
from .view import PacedBiddingView
from .world import PacedWorld


class PacedGame(Game):
    config: PacedBiddingConfig
    world: PacedWorld
    cell_features, slice_features = CELL_FEATURES + 2, SLICE_FEATURES + 6

    def _open(self) -> None:
        world = self.world
        self.bids = np.array(list(map(divide, world.budgets, 1.0 * world.opening_users)))
        self.past_bids = np.empty((self.config.periods + 1, *self.bids.shape))
        """Row t holds the bids of the period before t."""
        self.past_bids[0] = self.bids
        self.past_banks = [self.banks]
        self.lost = [0.0] * len(SLICES)
        """Income that overflowed each bank."""
        self.activity = world.users.sum(axis=(2, 3)) / self.deployment.population
        """Period × slice."""
        self._outlook = describe_day(
            world.hours, self.activity, world.usual_activity, self.config.period_s
        )

    def view(self, v: int, seat: Seat | None = None) -> PacedBiddingView:
        seat, now = seat or self.seat(v), self.period
        past = past_markets(self.past_bids[: now + 1], self.guarantees, v)
        return PacedBiddingView(
            **self._view_fields(seat),
            bank=seat.bank,
            bank_limit=self.config.bank_incomes * seat.budget,
            past_excess=past[:, 1],
            past_guaranteed=past[:, 2],
            planned_users=int(self.deployment.planned[v]),
            activity=float(self.activity[now, v]),
            usual_activity=self.world.usual_activity[now:-1, v],
            hour=float(self.world.hours[now]),
        )

    def _describe(self, v: int, seat: Seat, rows: np.ndarray, overall: np.ndarray) -> None:
        recent = self.past_bids[max(self.period + 1 - MEAN_PERIODS, 0) : self.period + 1]
        describe_market(seat, recent, self.guarantees, v, rows, overall)
        # The first of these takes the place of the rounds left, as there are none.
        overall[SLICE_FEATURES - 1 : -1] = self._outlook[self.period, v]
        overall[-1] = 2 * seat.bank / (seat.budget * (self.config.bank_incomes or 1)) - 1

    def bids_of(self, action: np.ndarray, seat: Seat, control: str) -> np.ndarray:
        if control == "full":
            return full_bids(action, seat)
        return compact_bids(action, seat, self.config.bank_incomes)

    def _carry_over(self) -> None:
        self.past_bids[self.period] = self.bids
        self.bids = self.bids.copy()
        banks, limit = [], self.config.bank_incomes
        for v, spent in enumerate(self.bids.sum(axis=1).tolist()):
            left = max(self.banks[v] + self._budgets[v] - spent, 0.0)
            banks.append(min(left, limit * self._budgets[v]))
            self.lost[v] += left - banks[v]
        self.banks = banks
        self.past_banks.append(banks)

    def divisors(self, present: np.ndarray) -> np.ndarray:
        return self.deployment.planned

    def metrics(self, v: int) -> dict[str, float]:
        income = self._budgets[v]
        own = {
            "mean_bank": np.mean(self.past_banks[1:], axis=0)[v] / income,
            "unspent_share": (self.lost[v] + self.banks[v]) / (income * self.config.periods),
        }
        return super().metrics(v) | {name: float(value) for name, value in own.items()}
