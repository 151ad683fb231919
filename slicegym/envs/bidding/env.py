"""The game from one slice's seat."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ...seeds import Split
from ...support.entry_points import load
from ..actions import checked_action, unit_box
from ..base import Outcome, SliceEnv
from ..layout import Layout
from .config import SLICES, BiddingConfig
from .game import Game
from .interface import bids_of, layout_for, observe
from .strategies import greet_bids, scpf_bids
from .view import BiddingView
from .world import Deployment

RULES = {"greet": greet_bids, "scpf": scpf_bids}


class BiddingEnv(SliceEnv[BiddingConfig]):
    """Spread one slice's budget over cells, bidding against other slices for radio resources.

    A step is one round: the rivals bid against the agent's standing bids, then the agent bids.
    The action holds everything that the paper's slices decide, so both controls are the same.
    """

    name = "bidding"
    config_class = BiddingConfig
    viewer = "slicegym.envs.bidding.viewer"
    action_entities = "cells"

    def _build(self) -> tuple[Layout, gym.Space]:
        self.deployment = Deployment(self.config)
        layout = layout_for(self.deployment.cells)
        policy = self.config.rival_policy
        self._rival = self._saved_rival(policy, layout) if isinstance(policy, Path) else policy
        return layout, unit_box(self.deployment.cells + 1)

    def _saved_rival(self, path: Path, layout: Layout) -> Callable[[np.ndarray], Any]:
        try:
            rival = load("slicegym.agents.policy:saved_rival")(path, self.name)
            # One trial refuses an agent of another size now, and not in some worker's first reset.
            rival(np.zeros(layout.size, np.float32))
        except FileNotFoundError as error:
            raise FileNotFoundError(f"rival_policy: {error}") from None
        except ValueError as error:
            raise ValueError(f"rival_policy: {error}") from None
        return rival

    def _begin(self, rng: np.random.Generator, split: Split) -> None:
        self.game = Game(self.deployment, self.deployment.draw(rng, split))
        # Everyone opens with an even spread, so that the first round has bids to answer.
        for v in range(len(SLICES)):
            view = self.game.view(v)
            self.game.place(v, view, scpf_bids(view))
        self._open_round()

    def _open_round(self) -> None:
        game, updates, agent = self.game, self.config.updates, self.config.agent_slice
        heard = None if updates == "round-robin" else game.bids.copy()
        awake = game.world.awake[game.period, game.round]
        for turn in range(1, len(SLICES)):
            rival = (agent + turn) % len(SLICES)
            if updates != "asynchronous" or awake[rival]:
                view = game.view(rival, heard)
                game.place(rival, view, self._rival_bids(view))
        self._view = game.view(agent, heard)

    def _rival_bids(self, view: BiddingView) -> np.ndarray:
        if self._rival is None:
            return RULES[self.config.rivals](view)
        action = self._rival(observe(view, self.layout))
        try:
            return bids_of(checked_action(self.action_space, action), view)
        except ValueError as error:
            raise ValueError(f"rival_policy: {error}") from None

    def _apply(self, action: np.ndarray) -> Outcome:
        agent = self.config.agent_slice
        self.game.place(agent, self._view, bids_of(action, self._view))
        outcome = self.game.end_round()[agent]
        self._open_round()
        return outcome

    def _observe(self) -> np.ndarray:
        return observe(self._view, self.layout)

    def _metrics(self) -> dict[str, float]:
        return self.game.metrics(self.config.agent_slice)

    def view(self) -> BiddingView:
        return self._view
