"""Gymnasium's vector API over batches in one or several processes."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..envs import SliceEnv
from ..envs.actions import checked_action
from ..registry import environment_class, find_spec
from ..support.errors import whole_number
from ..support.parallel import job_count
from .episodes import Steps
from .workers import Local, Worker

MOST_COPIES = 65_536


def make_vec(env_id: str, num_envs: int = 1, jobs: int = 1, **keywords: Any) -> "SliceVectorEnv":
    """`num_envs` copies of `gym.make(env_id, **keywords)`, stepped by `jobs` processes."""
    environment_class(env_id)
    spec = find_spec(env_id)
    if spec.additional_wrappers or keywords.get("render_mode"):
        asked = "wrappers" if spec.additional_wrappers else "a render_mode"
        raise ValueError(f"slicegym.make_vec cannot step copies with {asked}; use gym.make_vec")
    return SliceVectorEnv(gym.make(spec, **keywords), num_envs, jobs)


class SliceVectorEnv(VectorEnv):
    """After `reset(seed=s)`, copy i plays what a single environment would after `reset(seed=s+i)`.

    An episode's last step starts the next one, and `info` holds the old one's `final_obs` and
    `final_info`. Copies that are given one seed play the same episodes, and draw each once.

    The last copies are those of `others`: environments with the same spaces, each with its count.
    """

    metadata = {"autoreset_mode": AutoresetMode.SAME_STEP}  # noqa: RUF012

    def __init__(
        self, env: gym.Env, num_envs: int, jobs: int = 1, others: Sequence[tuple[gym.Env, int]] = ()
    ) -> None:
        self._parts: list[Local | Worker] = []
        self.num_envs = whole_number("num_envs", num_envs, 1, MOST_COPIES)
        core = env.unwrapped
        assert isinstance(core, SliceEnv)
        self.spec, self.config, self.layout = env.spec, core.config, core.layout
        self.single_observation_space = core.observation_space
        self.single_action_space = core.action_space
        self.observation_space = batch_space(core.observation_space, self.num_envs)
        self.action_space = batch_space(core.action_space, self.num_envs)

        sizes = []
        for world, count in [(env, self.num_envs - sum(n for _, n in others)), *others]:
            parts = min(job_count(jobs), count)
            limit = world.spec.max_episode_steps if world.spec else None
            for part in range(parts):
                sizes.append(count * (part + 1) // parts - count * part // parts)
                kind = Worker if part else Local
                self._parts.append(kind(cast(SliceEnv, world.unwrapped), sizes[-1], limit))
        self._shares = [slice(*pair) for pair in pairwise([0, *accumulate(sizes)])]
        self._begun = False

    def _everywhere(self, method: str, *by_copy: Any) -> list[Any]:
        """Call each part's `Episodes` with its share of the arguments."""
        if self.closed:
            raise gym.error.ClosedEnvironmentError("these environments have been closed")
        if not self._begun and method != "reset":
            raise gym.error.ResetNeeded("no episode is running; call reset() first")
        for part, share in zip(self._parts, self._shares, strict=True):
            part.ask(method, tuple(each[share] for each in by_copy))
        return [part.answer() for part in self._parts]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`seed` may be a list. `options["reset_mask"]` starts only some of the copies anew."""
        count = self.num_envs
        given: Any = seed
        if np.ndim(given) == 0:
            first = None if seed is None else whole_number("seed", seed, 0)
            given = [None if first is None else first + copy for copy in range(count)]
        seeds = [None if each is None else whole_number("seed", each, 0) for each in given]
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(count)), bool)
        if len(seeds) != count or chosen.shape != (count,):
            raise ValueError(f"seed and reset_mask need an entry for each of the {count} copies")
        if not (self._begun or chosen.all()):
            raise gym.error.ResetNeeded("the first reset must start every copy")
        observations = np.concatenate(self._everywhere("reset", seeds, chosen))
        self._begun = True
        return observations, {}

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        checked = checked_action(self.single_action_space, actions, self.num_envs)
        steps = self._joined(self._everywhere("step", checked))
        every = np.ones(self.num_envs, bool)
        info = _masked({"rewards": _masked(steps.rewards, every), "cost": steps.cost}, every)
        if steps.endings:
            info |= self._finals(steps)
        reward = sum(steps.rewards.values())
        return steps.observations, reward, steps.terminated, steps.truncated, info

    def _joined(self, parts: list[Steps]) -> Steps:
        if len(parts) == 1:
            return parts[0]
        observations, rewards, cost, terminated, truncated, endings = zip(*parts, strict=True)
        return Steps(
            np.concatenate(observations),
            {name: np.concatenate([part[name] for part in rewards]) for name in rewards[0]},
            np.concatenate(cost),
            np.concatenate(terminated),
            np.concatenate(truncated),
            [
                ending._replace(copy=share.start + ending.copy)
                for share, part in zip(self._shares, endings, strict=True)
                for ending in part
            ],
        )

    def _finals(self, steps: Steps) -> dict[str, Any]:
        ended = steps.terminated | steps.truncated
        observations = np.full(self.num_envs, None)
        final = _masked({"rewards": _masked(steps.rewards, ended), "cost": steps.cost}, ended)
        for copy, observation, metrics in steps.endings:
            observations[copy] = observation
            if metrics:
                values = {name: float(value) for name, value in metrics.items()}
                self._add_info(final, {"metrics": values}, copy)
        return _masked({"final_obs": observations, "final_info": final}, ended)

    def action_masks(self) -> np.ndarray:
        """Copy × choice: which discrete choices are valid now."""
        return np.concatenate(self._everywhere("action_masks"))

    def episode_seeds(self) -> list[int]:
        """The episode that each copy is playing."""
        return np.concatenate(self._everywhere("episode_seeds")).tolist()

    def progress(self) -> np.ndarray:
        """Two rows: each copy's `training_stage` and `shaping_potential`."""
        return np.concatenate(self._everywhere("progress")).T

    def costs_owed(self) -> np.ndarray:
        """What each copy's past will still cost, where the environment can tell."""
        return np.concatenate(self._everywhere("costs_owed"))

    def close_extras(self, **_: Any) -> None:
        for part in self._parts:
            part.close()


def _masked(values: dict[str, Any], mask: np.ndarray) -> dict[str, Any]:
    """Beside each key, Gymnasium's `_key`, which tells the copies that have it."""
    return values | {f"_{name}": mask for name in values}
