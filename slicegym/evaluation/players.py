"""Turning whatever a user calls a policy into a spec that can be built for any episode."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import gymnasium as gym

from ..envs import EnvConfig
from ..policy import Policy
from ..registry import PolicySpec, environment_class, find_policy, find_spec, load, policy_specs
from ..support.errors import whole_number
from .actors import UserPolicy, warn_of_lost_statistics

BOUND = "bound"
"""The label that no policy may have."""


def checked_env(env_id: str, keywords: Mapping[str, Any]) -> gym.Env:
    """Make the environment once, so that mistakes and notes come before any long work."""
    environment_class(env_id)
    if keywords.get("max_episode_steps") not in (None, -1):
        limit = whole_number("max_episode_steps", keywords["max_episode_steps"], 1)
        keywords = {**keywords, "max_episode_steps": limit}
    return gym.make(find_spec(env_id), **keywords)


def labelled(policies: Any) -> dict[str, Any]:
    """One policy, a list or a dict of them, each under a label of its own."""
    if isinstance(policies, Mapping):
        pairs = [(str(label), policy) for label, policy in policies.items()]
    else:
        several = isinstance(policies, Iterable) and not isinstance(policies, str)
        pairs = [(_label(policy), policy) for policy in (policies if several else [policies])]
    found: dict[str, Any] = {}
    for name, policy in pairs:
        label, copies = name, 1
        while label in found or label == BOUND:
            copies += 1
            label = f"{name} ({copies})"
        found[label] = policy
    return found


def labelled_specs(env_id: str, policies: Any, config: EnvConfig) -> dict[str, PolicySpec]:
    specs = {label: find_player(env_id, each, config) for label, each in labelled(policies).items()}
    if not specs:
        raise ValueError("policies: name at least one")
    return specs


def find_player(env_id: str, policy: Any, config: EnvConfig) -> PolicySpec:
    """One policy's spec: under its strongest control, unless `config` chose one it can play."""
    if isinstance(policy, PolicySpec):
        return policy
    spec = _spec(env_id, policy, config.control)
    controls = getattr(load(spec.entry_point), "controls", (spec.control,)) or (config.control,)
    if "control" in config.model_fields_set and config.control in controls:
        return replace(spec, control=config.control)
    return spec


def _label(policy: Any) -> str:
    if isinstance(policy, str | PathLike):
        return str(policy)
    if isinstance(policy, list | tuple) and policy:
        return _label(policy[0])
    return getattr(policy, "__name__", type(policy).__name__)


def _spec(env_id: str, policy: Any, control: str) -> PolicySpec:
    if isinstance(policy, str | PathLike):
        path = Path(policy)
        if policy not in policy_specs(env_id) and (path.exists() or len(path.parts) > 1):
            return load("slicegym.agents.policy:saved_policy")(path)
        return find_policy(str(policy), env_id)
    if isinstance(policy, Policy):
        # It watches the environment that it was made for, so each episode needs its own.
        return policy.spec()
    if isinstance(policy, type) and issubclass(policy, Policy):
        return PolicySpec(policy, (*policy.controls, "compact")[0])
    if hasattr(policy, "predict") or callable(policy):
        warn_of_lost_statistics(policy)
        return PolicySpec(UserPolicy, control, {"actor": policy})
    raise ValueError(f"policy {policy!r} is not a name, a run, a callable or a model with predict")
