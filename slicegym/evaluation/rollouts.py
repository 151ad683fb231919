"""Playing one episode."""

import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from ..envs import SliceEnv
from ..envs.actions import checked_action
from ..network.graph import already_noted
from ..support.entry_points import PolicySpec
from ..support.text import printable


class Episode(NamedTuple):
    total_reward: float
    metrics: dict[str, float]
    seconds_per_decision: float


class EpisodeError(ValueError, RuntimeError):
    """A policy or a bound failed in the episode that the message names."""

    report: Any = None
    """From `evaluate`: a `Report` of the episodes that every policy had finished, if any."""


def play(env: gym.Env, policy: Any, seed: int, *, time_completion: bool = False) -> Episode:
    """One episode. Decisions are timed in CPU seconds, which leave out waiting for a core.

    `time_completion` adds the routine inside `step` that completes each action, by running it
    once more.
    """
    core: Any = env.unwrapped
    completes = time_completion and type(core).complete_action is not SliceEnv.complete_action
    completes = completes and env.action_space == core.action_space
    observation, _ = env.reset(seed=seed)
    if hasattr(policy, "reset"):
        policy.reset(seed=seed)
    total_reward, cost, seconds, decisions, over = 0.0, 0.0, 0.0, 0, False
    while not over:
        started = time.process_time()
        action = policy(observation)
        if completes:
            core.complete_action(checked_action(core.action_space, action))
        seconds += time.process_time() - started
        observation, reward, terminated, truncated, info = env.step(action)
        total_reward += float(reward)
        cost += info.get("cost", 0.0)
        decisions += 1
        over = terminated or truncated
    counters = policy.counters() if hasattr(policy, "counters") else {}
    counts = {name: float(count) for name, count in counters.items()}
    metrics = info.get("metrics", {}) | counts | {"episode_cost": cost}
    return Episode(total_reward, metrics, seconds / decisions)


@contextmanager
def quiet_env(env_spec: EnvSpec, keywords: dict[str, Any]) -> Iterator[gym.Env]:
    """An environment like one already made, so its notes on defaults need no repeating."""
    with already_noted(), gym.make(env_spec, disable_env_checker=True, **keywords) as env:
        yield env


def play_afresh(
    env_spec: EnvSpec,
    keywords: dict[str, Any],
    label: str,
    spec: PolicySpec,
    seed: int,
    whole: bool,
) -> Episode:
    # Everything is built afresh, so results cannot depend on which worker ran what before.
    own = keywords | {"control": spec.control}
    with _blaming(f"policy {label}", seed), quiet_env(env_spec, own) as env:
        episode = play(env, spec.make(env), seed, time_completion=True)
        if whole and env_spec.max_episode_steps and env.get_wrapper_attr("_running"):
            raise ValueError("the bound holds for whole episodes; raise max_episode_steps")
        return episode


def bound_afresh(env_spec: EnvSpec, keywords: dict[str, Any], compute: Any, seed: int) -> Episode:
    with _blaming("the bound", seed), quiet_env(env_spec, keywords) as env:
        env.reset(seed=seed)
        return Episode(float(compute(env.unwrapped)), {}, 0.0)


@contextmanager
def _blaming(who: str, seed: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = str(error)
        if not isinstance(error, ValueError):
            place = traceback.extract_tb(error.__traceback__)[-1]
            cause = f"{type(error).__name__}: {cause} ({place.filename}, line {place.lineno})"
        raise EpisodeError(f"{printable(who)} failed on seed {seed}: {cause}") from error
