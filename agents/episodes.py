"""Training episodes, and the variance reduction that an exogenous world allows."""

from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from slicegym.envs import SliceEnv
from slicegym.network.graph import already_noted
from slicegym.seeds import draw_training_seed

from .settings import Settings


class TrainingEpisodes(gym.Wrapper):
    """Plays the training seeds of one stream, a stage at a time. A stage's end is final."""

    def __init__(self, env: SliceEnv, stream: list[int]) -> None:
        super().__init__(env)
        self.seeds = np.random.default_rng(stream)
        self.action_masks = env.action_masks
        self.core = env
        self.next_stage: Any = None
        """The observation to go on from, between two stages of one episode."""

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        observation, self.next_stage, self.potential = self.next_stage, None, 0.0
        if observation is None:
            return self.env.reset(seed=draw_training_seed(self.seeds))
        return observation, {}

    def step(self, action: Any) -> Any:
        stage = self.core.training_stage()
        observation, reward, _, over, _ = self.env.step(action)
        if self.core.training_stage() != stage:
            self.next_stage, over = observation, True
        before, self.potential = self.potential, 0.0 if over else self.core.shaping_potential()
        return observation, float(reward) + self.potential - before, over, False, {}


def training_vector(settings: Settings, env: SliceEnv, steps_done: int) -> VecNormalize:
    """Copies of `env`. `steps_done` enters the streams, so a resumed run meets new episodes."""
    tuning = settings.hyperparameters
    with already_noted():
        copies = [type(env)(**env.config.as_keywords()) for _ in range(tuning.environments)]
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
