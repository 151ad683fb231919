"""The game from one slice's seat."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from ...seeds import Split
from ...support.entry_points import load
from ..actions import checked_action, unit_box
from ..base import Outcome, SliceEnv
from ..layout import Layout
from .config import BiddingConfig
from .game import Game
from .seat import Seat
from .view import BiddingView
from .world import Deployment


class BiddingEnv(SliceEnv[BiddingConfig]):
    """Spread one slice's budget over cells, bidding against other slices for radio resources.

    A step is one round: the rivals bid against the agent's standing bids, then the agent bids.
    The action holds everything that the paper's slices decide, so both controls are the same.
    """

    name = "bidding"
    config_class = BiddingConfig
    viewer = "slicegym.envs.bidding.viewer"
    action_entities = "cells"
    guarantee_metrics: ClassVar[Mapping[str, str]] = {
        "violation_rate": "Own outage, %",
        "rival_outage": "Guaranteed rival's outage, %",
    }
    deployment_class: ClassVar[type[Deployment]] = Deployment
    game_class: ClassVar[type[Game]] = Game

    def _build(self) -> tuple[Layout, gym.Space]:
        self.deployment = self.deployment_class(self.config)
        game, cells = self.game_class, self.deployment.cells
        layout = Layout(cells=(cells, game.cell_features), slice=(game.slice_features,))
        policy = self.config.rival_policy
        # Not the agent's: rivals must play alike against policies of either control.
        self._rival_control = "compact"
        self._rival = self._saved_rival(policy, layout) if isinstance(policy, Path) else policy
        return layout, unit_box(cells + 1)

    def _saved_rival(self, path: Path, layout: Layout) -> Callable[[np.ndarray], Any]:
        try:
            rival = load("slicegym.agents.policy:saved_rival")(path, self.name)
            # One trial refuses an agent of another size now, and not in some worker's first reset.
            rival(np.zeros(layout.size, np.float32))
        except FileNotFoundError as error:
            raise FileNotFoundError(f"rival_policy: {error}") from None
        except ValueError as error:
            raise ValueError(f"rival_policy: {error}") from None
        self._rival_control = rival.agent.control
        return rival

    def _begin(self, rng: np.random.Generator, split: Split) -> None:
        world = self._drawn(lambda: self.deployment.draw(rng, split))
        self.game = self.game_class(self.deployment, world)
        self._open_round()

    def _open_round(self) -> None:
        game = self.game
        heard = None if self.config.updates == "round-robin" else game.bids.copy()
        for rival in game.bidding_rivals():
            seat = game.seat(rival, heard)
            game.place(rival, seat, self._rival_bids(rival, seat))
        self._seat = game.seat(self.config.agent_slice, heard)

    def _rival_bids(self, rival: int, seat: Seat) -> np.ndarray:
        if self._rival is None:
            return self.game.rule_bids(seat)
        action = self._rival(self.game.observe(rival, seat, self.layout))
        try:
            return self.game.bids_of(
                checked_action(self.action_space, action), seat, self._rival_control
            )
        except ValueError as error:
            raise ValueError(f"rival_policy: {error}") from None

    def complete_action(self, action: np.ndarray) -> np.ndarray:
        return self.game.bids_of(action, self._seat, self.config.control)

    def _apply(self, action: np.ndarray) -> Outcome:
        agent = self.config.agent_slice
        self.game.place(agent, self._seat, self.complete_action(action))
        self.game.end_round()
        self._open_round()
        return self.game.outcome(agent)

    def _observe(self) -> np.ndarray:
        return self.game.observe(self.config.agent_slice, self._seat, self.layout)

    def _metrics(self) -> dict[str, float]:
        return self.game.metrics(self.config.agent_slice)

    def view(self) -> BiddingView:
        return self.game.view(self.config.agent_slice, self._seat)

    def shared_parts(self) -> tuple[Any, ...]:
        return (self.deployment,)
