"""One episode of the game, which the single-agent and the parallel environments both drive."""

from typing import NamedTuple

import numpy as np

from ...network.radio.sharing import Service, by_weights, minimum_first
from ..base import Outcome
from .config import GUARANTEED, SLICES
from .mechanism import competition, greet_shares, proportional_shares
from .strategies import user_weights
from .utility import cell_utility
from .view import BiddingView
from .world import Deployment, World


class Settlement(NamedTuple):
    """How one period's users were served. The first axis of every array is the slice."""

    period: int
    bids: np.ndarray
    shares: np.ndarray
    service: Service
    utility: np.ndarray
    """U^v, in which a user in outage counts as if at the rate floor."""
    outage: np.ndarray
    """The share of the slice's users in outage."""


class Game:
    def __init__(self, deployment: Deployment, world: World) -> None:
        self.config = deployment.config
        self.deployment = deployment
        self.world = world
        self.period = 0
        self.round = 0
        self.guarantees = world.guarantees * (self.config.mechanism != "proportional")
        self.bids = np.zeros_like(world.guarantees)
        self.settlements: list[tuple[np.ndarray, np.ndarray]] = []
        """Each past period's `utility` and `outage`."""
        self.latest: Settlement | None = None
        self._weights = np.ones(deployment.need.shape)
        self._demand = np.zeros((2, len(SLICES)))

    @property
    def users(self) -> np.ndarray:
        return self.world.users[self.period]

    @property
    def over(self) -> bool:
        return self.period == self.config.periods

    def view(self, v: int, seen_bids: np.ndarray | None = None) -> BiddingView:
        """What slice `v` knows, given the bids that it has heard of: by default, the latest."""
        market = competition(self.bids if seen_bids is None else seen_bids, self.guarantees, v)
        return BiddingView(
            users=self.users[v],
            need=self.deployment.need[v],
            rate_mbps=self.deployment.rate_mbps,
            adaptive=bool(self.config.adaptive[v]),
            budget=float(self.world.budgets[v]),
            standing_bids=self.bids[v],
            guarantee=market.guarantee,
            rival_excess=market.rival_excess,
            rival_guaranteed=market.rival_guaranteed,
            rounds_left=self.config.rounds - 1 - self.round,
        )

    def place(self, v: int, view: BiddingView, bids: np.ndarray) -> None:
        """Replace slice `v`'s standing bids with those that it made on seeing `view`."""
        self.bids[v] = bids
        if self.config.user_split == "weights":
            self._weights[v] = user_weights(view, bids)

    def end_round(self) -> list[Outcome]:
        """Each slice's outcome. After a period's last round, users are served and then move."""
        self.round += 1
        if self.round < self.config.rounds:
            return [Outcome({"utility": 0.0, "outage": 0.0}, 0.0, False) for _ in SLICES]
        self.latest = settled = self._settle()
        self.settlements.append((settled.utility, settled.outage))
        self.period += 1
        self.round = 0
        # A bid is a sum of users' weights, so it lapses when the last of them leaves the cell.
        self.bids = self.bids * self.users.any(axis=2)
        penalty = self.config.outage_penalty
        return [
            Outcome({"utility": utility, "outage": 0.0 - penalty * outage}, outage, self.over)
            for utility, outage in zip(
                settled.utility.tolist(), settled.outage.tolist(), strict=True
            )
        ]

    def _settle(self) -> Settlement:
        config, users, need = self.config, self.users, self.deployment.need
        if config.mechanism == "reservation":
            shares = proportional_shares(self.world.reservations * users.any(axis=2))
        else:
            shares = greet_shares(self.bids, self.guarantees)
        if config.user_split == "minimum-first":
            service = minimum_first(users, need, shares)
        else:
            service = by_weights(users, need, shares, self._weights)

        rate_mbps = self.deployment.rate_mbps
        by_cell = cell_utility(users, service, rate_mbps, config.fairness, config.rate_floor_mbps)
        present = users.sum(axis=(1, 2))
        utility = config.adaptive * by_cell.sum(axis=1) / np.maximum(present, 1)
        outage = (present - service.served.sum(axis=(1, 2))) / np.maximum(present, 1)
        demand = (config.minimum_rate_mbps / rate_mbps).ravel()
        self._demand += np.array([users, service.served]).reshape(2, len(SLICES), -1) @ demand
        return Settlement(self.period, self.bids, shares, service, utility, outage)

    def metrics(self, v: int) -> dict[str, float]:
        """Of the finished episode: slice `v`'s own, then the network's."""
        utility, outage = np.array(self.settlements).transpose(1, 0, 2)
        present = self.world.users[:-1].sum(axis=(2, 3))
        failed = present * outage
        offered, served = self._demand[:, v]
        metrics = {
            "offered": offered,
            "served_share": served / offered if offered else 1,
            "violation_rate": failed[:, v].sum() / max(present[:, v].sum(), 1),
            "utility": utility[:, v].mean(),
            "network_utility": utility.mean(axis=0) @ self.world.budgets,
            "network_outage": failed[:, GUARANTEED].sum() / max(present[:, GUARANTEED].sum(), 1),
            "scaled_cells": self.world.scaled_cells,
        }
        return {name: float(value) for name, value in metrics.items()}
