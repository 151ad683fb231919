"""Training episodes, and the variance reduction that an exogenous world allows."""

import warnings
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from slicegym.envs import SliceEnv
from slicegym.network import DefaultsWarning
from slicegym.seeds import FIRST_SEED

from .settings import Settings
from .shaping import POTENTIALS


class TrainingEpisodes(gym.Wrapper):
    """Plays the training seeds of one stream. An episode's end is final, as it is when judged."""

    def __init__(self, env: SliceEnv, stream: list[int]) -> None:
        super().__init__(env)
        self.seeds = np.random.default_rng(stream)
        self.action_masks = env.action_masks
        self.potential_of = POTENTIALS.get(env.name, lambda _: 0.0)

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        self.potential = 0.0
        return self.env.reset(seed=int(self.seeds.integers(FIRST_SEED["train"], 2**62)))

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, _ = self.env.step(action)
        over = terminated or truncated
        before, self.potential = self.potential, 0.0 if over else self.potential_of(self.env)
        return observation, float(reward) + self.potential - before, over, False, {}


def training_vector(settings: Settings, env: SliceEnv, steps_done: int) -> VecNormalize:
    """Copies of `env`. `steps_done` enters the streams, so a resumed run meets new episodes."""
    tuning = settings.hyperparameters
    resolved = {name: getattr(env.config, name) for name in env.config.model_fields_set}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DefaultsWarning)
        copies = [type(env)(**resolved) for _ in range(tuning.environments)]
    vector = DummyVecEnv(
        [
            partial(TrainingEpisodes, copy, [settings.seed, steps_done, i // tuning.paired])
            for i, copy in enumerate(copies)
        ]
    )
    # Observations are standardised inside the network, where rows can share their statistics.
    return VecNormalize(
        VecMonitor(vector), norm_obs=False, clip_reward=100, gamma=tuning.sb3["gamma"]
    )


class PairedAdvantages(BaseCallback):
    """Subtracts from each advantage its mean over the environments that play the same episode.

    The world ignores actions, so what they have in common at a step is luck, not merit.
    """

    def __init__(self, paired: int) -> None:
        super().__init__()
        self.paired = paired

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        advantages = self.locals["rollout_buffer"].advantages
        groups = advantages.reshape(len(advantages), -1, self.paired)
        groups -= groups.mean(axis=2, keepdims=True)
