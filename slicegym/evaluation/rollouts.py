"""Playing policies on identical episodes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ..network.graph import already_noted
from ..registry import PolicySpec, baseline_tool, find_spec, load
from ..seeds import split_of
from ..support.parallel import run_all
from .players import checked_config, labelled_specs
from .report import PolicyResult, Report


class Episode(NamedTuple):
    total_reward: float
    metrics: dict[str, float]
    seconds_per_decision: float


def play(env: gym.Env, policy: Any, seed: int) -> Episode:
    """One episode. Decisions are timed in CPU seconds, which leave out waiting for a core."""
    observation, _ = env.reset(seed=seed)
    if hasattr(policy, "reset"):
        policy.reset(seed=seed)
    total_reward, seconds, decisions, over = 0.0, 0.0, 0, False
    while not over:
        started = time.process_time()
        action = policy(observation)
        seconds += time.process_time() - started
        observation, reward, terminated, truncated, info = env.step(action)
        total_reward += float(reward)
        decisions += 1
        over = terminated or truncated
    counters = policy.counters() if hasattr(policy, "counters") else {}
    return Episode(total_reward, info.get("metrics", {}) | counters, seconds / decisions)


def evaluate(
    env_id: str,
    policies: Any,
    episodes: int = 30,
    *,
    seed: int = 0,
    bound: bool = False,
    jobs: int = 1,
    ray_address: str | None = None,
    **keywords: Any,
) -> Report:
    """Play each policy on the episodes of seeds `seed`, `seed + 1` and so on.

    `policies` is a list, or a dict by label, of names, run folders, callables on observations and
    models with SB3's `predict`. `keywords` go to the environment. Baselines play under their
    strongest control unless `control` is among them.
    """
    if episodes < 1:
        raise ValueError(f"episodes must be at least 1, not {episodes}")
    if seed < 0:
        raise ValueError(f"seed must not be negative, not {seed}")
    seeds = list(range(seed, seed + episodes))
    if split_of(seeds[0]) != split_of(seeds[-1]):
        raise ValueError(f"seeds {seeds[0]} to {seeds[-1]} reach from one split into the next")

    env_spec = find_spec(env_id)
    config = checked_config(env_id, keywords)
    specs = labelled_specs(env_id, policies, config)
    # Files are read here, once: workers may not be able to see them.
    resolved = config.as_keywords() | {"scenario": None}

    tasks: list[Any] = [
        partial(_play_episode, env_spec, resolved, spec, each)
        for each in seeds
        for spec in specs.values()
    ]
    played = len(tasks)
    if bound:
        compute = baseline_tool(env_id, "bound")
        tasks += [partial(_bound_episode, env_spec, resolved, compute, each) for each in seeds]
    results = run_all(tasks, "episodes", jobs, ray_address)
    return Report(
        env=env_spec.id,
        seeds=seeds,
        policies={
            label: _summarise(results[index : played : len(specs)], spec.control)
            for index, (label, spec) in enumerate(specs.items())
        },
        bound=np.array(results[played:]) if bound else None,
        keywords=keywords,
        version=load("slicegym:__version__"),
    )


@contextmanager
def quiet_env(env_spec: EnvSpec, keywords: dict[str, Any]) -> Iterator[gym.Env]:
    """An environment like one already made, so its notes on defaults need no repeating."""
    with already_noted(), gym.make(env_spec, disable_env_checker=True, **keywords) as env:
        yield env


def _play_episode(
    env_spec: EnvSpec, keywords: dict[str, Any], spec: PolicySpec, seed: int
) -> Episode:
    # Everything is built afresh, so results cannot depend on which worker ran what before.
    with quiet_env(env_spec, keywords | {"control": spec.control}) as env:
        return play(env, spec.make(env), seed)


def _bound_episode(env_spec: EnvSpec, keywords: dict[str, Any], compute: Any, seed: int) -> float:
    with quiet_env(env_spec, keywords) as env:
        env.reset(seed=seed)
        return float(compute(env.unwrapped))


def _summarise(episodes: list[Episode], control: str) -> PolicyResult:
    names = dict.fromkeys(name for episode in episodes for name in episode.metrics)
    return PolicyResult(
        returns=np.array([episode.total_reward for episode in episodes]),
        metrics={name: np.array([e.metrics.get(name, np.nan) for e in episodes]) for name in names},
        # The median leaves out the episode in which kernels were loaded.
        seconds_per_decision=float(np.median([e.seconds_per_decision for e in episodes])),
        control=control,
    )
