"""A batch of copies in which a new episode follows each that ends."""

from typing import NamedTuple

import numpy as np
from gymnasium.utils.seeding import np_random

from ..envs import SliceEnv
from ..envs.batch import batch_of
from ..seeds import episode_seed


class Ending(NamedTuple):
    copy: int
    observation: np.ndarray
    metrics: dict[str, float]


class Steps(NamedTuple):
    """One step of every copy. Where an episode ended, the observation is the next one's first."""

    observations: np.ndarray
    rewards: dict[str, np.ndarray]
    cost: np.ndarray
    terminated: np.ndarray
    truncated: np.ndarray
    endings: list[Ending]


class Episodes:
    """Each copy plays the episodes that a single environment would after `reset(seed=...)`."""

    def __init__(self, env: SliceEnv, size: int, step_limit: int | None) -> None:
        self.batch = batch_of(env, size)
        self.split, self.terminates, self.step_limit = env.config.split, env.terminates, step_limit
        self.everyone = range(size)
        self.streams = [np.random.default_rng() for _ in self.everyone]
        self.seeds = np.zeros(size, object)
        self.steps = np.zeros(size, int)

    def reset(self, seeds: list[int | None], chosen: np.ndarray) -> np.ndarray:
        which = np.flatnonzero(chosen).tolist()
        for copy in which:
            if seeds[copy] is not None:
                self.streams[copy] = np_random(seeds[copy])[0]
        self._begin(which, [seeds[copy] for copy in which])
        return self.batch.observe(self.everyone)

    def _begin(self, which: list[int], given: list[int | None]) -> None:
        pairs = zip(which, given, strict=True)
        seeds = [episode_seed(seed, self.streams[copy], self.split) for copy, seed in pairs]
        self.seeds[which], self.steps[which] = seeds, 0
        self.batch.begin(which, seeds)

    def step(self, actions: np.ndarray) -> Steps:
        rewards, cost, last = self.batch.apply(actions)
        terminal = self.terminates if self.batch.terminated is None else self.batch.terminated
        terminated = last & terminal
        truncated = last & ~terminated
        if self.step_limit:
            self.steps += 1
            truncated |= self.steps >= self.step_limit
        observations, endings = self.batch.observe(self.everyone), []
        if ended := np.flatnonzero(terminated | truncated).tolist():
            for copy in ended:
                metrics = self.batch.metrics(copy) if last[copy] else {}
                endings.append(Ending(copy, observations[copy].copy(), metrics))
            self._begin(ended, [None] * len(ended))
            observations[ended] = self.batch.observe(ended)
        return Steps(observations, rewards, cost, terminated, truncated, endings)

    def action_masks(self) -> np.ndarray:
        return self.batch.action_masks()

    def progress(self) -> np.ndarray:
        return np.column_stack(self.batch.progress())

    def costs_owed(self) -> np.ndarray:
        return np.broadcast_to(self.batch.costs_owed(), len(self.everyone))

    def episode_seeds(self) -> np.ndarray:
        return self.seeds
