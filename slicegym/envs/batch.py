"""Copies of one environment that step together. `slicegym.make_vec` drives them."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from .base import SliceEnv


class Outcomes(NamedTuple):
    """An `Outcome` for each copy: every array has one entry a copy."""

    rewards: dict[str, np.ndarray]
    cost: np.ndarray
    last: np.ndarray


class Batch:
    """Steps `size` copies of `env` one after another.

    An environment whose kernel steps them all at once names a subclass as its `batch_class`. Each
    copy's episodes must equal the single environment's.
    """

    def __init__(self, env: SliceEnv, size: int) -> None:
        env.shared_worlds = {}
        shared = {id(part): part for part in (env.config, env.shared_worlds, *env.shared_parts())}
        self.copies = [deepcopy(env, dict(shared)) for _ in range(size)]

    def begin(self, which: Sequence[int], seeds: Sequence[int]) -> None:
        """Start the episodes of `seeds` in the copies `which`."""
        for index, seed in zip(which, seeds, strict=True):
            self.copies[index].begin_episode(seed)

    def apply(self, actions: np.ndarray) -> Outcomes:
        """Advance every copy by its row of the checked `actions`."""
        rows: Any = actions.tolist() if actions.ndim == 1 else actions
        rewards, cost, last = zip(
            *[env.advance(action) for env, action in zip(self.copies, rows, strict=True)],
            strict=True,
        )
        components = {name: np.array([r[name] for r in rewards], float) for name in rewards[0]}
        return Outcomes(components, np.array(cost, float), np.array(last, bool))

    def observe(self, which: Sequence[int]) -> np.ndarray:
        """A new array, with a row for each of the copies `which`."""
        return np.array([self.copies[index]._observe() for index in which])

    def action_masks(self) -> np.ndarray:
        return np.array([env.action_masks() for env in self.copies])

    def metrics(self, index: int) -> dict[str, float]:
        return self.copies[index]._metrics()

    def progress(self) -> tuple[np.ndarray, np.ndarray]:
        """Each copy's `training_stage` and `shaping_potential`."""
        stages = np.array([env.training_stage() for env in self.copies])
        return stages, np.array([env.shaping_potential() for env in self.copies])
