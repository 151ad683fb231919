"""Training episodes, and the variance reduction that an exogenous world allows."""

from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from slicegym.network.graph import already_noted
from slicegym.seeds import draw_training_seed
from slicegym.vector import SliceVectorEnv

from .advice import Advised
from .algorithms import decoding_of
from .settings import Settings
from .vec_env import Sb3Vector


class TrainingEpisodes(Sb3Vector):
    """Each copy plays the training seeds of its stream, a stage at a time, with shaped rewards.

    The end of a stage or an episode is final, as it is when an agent is judged.
    """

    def __init__(self, envs: SliceVectorEnv, streams: list[list[int]]) -> None:
        super().__init__(envs)
        self.streams = [np.random.default_rng(stream) for stream in streams]
        self.cost_price = 0.0
        self.finished: list[list[float]] | None = None
        """The return and the cost of each episode that ends, once someone puts a list here."""

    def reset(self) -> np.ndarray:
        seeds = [draw_training_seed(stream) for stream in self.streams]
        observations, _ = self.core.reset(seed=seeds)
        self.stage, self.potential = self.core.progress()[0], np.zeros(self.num_envs)
        self.totals, self.owed = np.zeros((self.num_envs, 2)), np.zeros(self.num_envs)
        return observations

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self.core.step(self.actions)
        ended = terminated | truncated
        if self.finished is not None:
            self.totals += np.column_stack([rewards, info["cost"]])
            self.finished += self.totals[ended].tolist()
            self.totals[ended] = 0
            owed = self.core.costs_owed() * ~ended
            rewards = rewards - self.cost_price * (info["cost"] + owed - self.owed)
            self.owed = owed
        stage, potential = self.core.progress()
        over = ended | (stage != self.stage)
        potential[over] = 0
        rewards = rewards + potential - self.potential
        self.stage, self.potential = stage, potential
        return observations, rewards, over, [{} for _ in range(self.num_envs)]


def other_worlds(settings: Settings) -> list[gym.Env]:
    with already_noted():
        return [gym.make(settings.env, **settings.keywords | each) for each in settings.also]


def as_trained(settings: Settings, env: gym.Env) -> gym.Env:
    """`env`, with the advice in its observation if the agent is a residual."""
    if not settings.residual:
        return env
    return Advised(env, settings.residual, decoding_of(settings.algo, env.action_space))


def training_vector(
    settings: Settings, env: gym.Env, steps_done: int, jobs: int = 1
) -> VecNormalize:
    """Copies of `env` and of any other worlds, in about equal numbers.

    `steps_done` enters the streams, so a resumed run meets new episodes.
    """
    tuning = settings.hyperparameters
    streams = [[settings.seed, steps_done, i // tuning.paired] for i in range(tuning.environments)]
    others = other_worlds(settings)
    each = tuning.environments // tuning.paired // (1 + len(others)) * tuning.paired
    shares = [(as_trained(settings, other), each) for other in others]
    copies = SliceVectorEnv(as_trained(settings, env), tuning.environments, jobs, shares)
    vector = TrainingEpisodes(copies, streams)
    # Observations are standardised inside the network, where rows can share their statistics.
    return VecNormalize(
        VecMonitor(vector), norm_obs=False, clip_reward=100, gamma=tuning.sb3["gamma"]
    )


class PairedAdvantages(BaseCallback):
    """Subtracts from each advantage its mean over the environments that play the same episode.

    The world ignores actions, so what they have in common at a step is luck, not merit.
    The critic's targets keep the share `luck_kept` of it. With little, the critic learns how the
    copies' states differ in value, which is all that the advantages ask of it.
    """

    def __init__(self, paired: int, luck_kept: float) -> None:
        super().__init__()
        self.paired, self.luck_kept = paired, luck_kept

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        buffer = self.locals["rollout_buffer"]
        shape = (len(buffer.advantages), -1, self.paired)
        advantages, targets = buffer.advantages.reshape(shape), buffer.returns.reshape(shape)
        luck = advantages.mean(axis=2, keepdims=True)
        advantages -= luck
        targets -= (1 - self.luck_kept) * luck
