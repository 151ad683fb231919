"""Environments and their policies by name, as entry points that load on first use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec as find_module
from typing import TYPE_CHECKING, Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from .support.entry_points import EntryPoint, PolicySpec, load
from .support.errors import unknown
from .support.ids import IDS

if TYPE_CHECKING:
    from .envs import SliceEnv
    from .policy import Policy

_baselines: dict[str, str] = {}
_added: defaultdict[str, dict[str, PolicySpec]] = defaultdict(dict)


def register_environment(
    env_id: str, entry_point: EntryPoint, *, baselines: str | None = None, name: str | None = None
) -> None:
    """Register a `SliceEnv` subclass with Gymnasium and with slicegym.

    `name` must be the class's; it defaults to the id's in lower case, as `broker` is `Broker-v0`'s.
    `baselines` names a package with a `POLICIES` table and the modules `bound` and `reproduce`.
    """
    gym.register(env_id, entry_point)
    name = name or gym.spec(env_id).name.lower()
    IDS[name] = env_id
    if baselines:
        _baselines[name] = baselines


def environment_ids() -> dict[str, str]:
    """Each environment's short name, with its newest id."""
    return dict(IDS)


def find_spec(env_id: str) -> EnvSpec:
    """The Gymnasium spec of a short name, an id, or `module:id`."""
    if not isinstance(env_id, str):
        raise ValueError(
            f"expected an id such as 'slicegym/Broker-v0' and its keywords, not {env_id!r}"
        )
    module, _, name = env_id.rpartition(":")
    if module:
        try:
            import_module(module)
        except ModuleNotFoundError as error:
            raise ValueError(f"cannot import {module!r} for {name}: {error}") from None
    name = IDS.get(name.lower(), name)
    if name not in gym.registry:
        raise unknown("environment", name, IDS.values() if "/" in name else IDS)
    return gym.spec(name)


def portable_id(env_id: str) -> str:
    """The full id, keeping any `module:` that another process needs in order to find it."""
    return "".join(env_id.rpartition(":")[:2]) + find_spec(env_id).id


def environment_class(env: str | gym.Env) -> type[SliceEnv]:
    """The class behind an environment or its id, users' own variants included."""
    from .envs import SliceEnv

    if isinstance(env, gym.Env):
        found = type(env.unwrapped)
    else:
        found = load(find_spec(env).entry_point or "")
    if not (isinstance(found, type) and issubclass(found, SliceEnv)):
        raise ValueError(f"{env} is not a slicegym environment")
    return found


def register_policy(
    env_id: str, name: str, entry_point: EntryPoint, *, control: str = "compact", **parameters: Any
) -> None:
    """Give `entry_point(env, **parameters)` a name that `make_policy` and `evaluate` accept."""
    if name in policy_specs(env_id):
        raise ValueError(f"{env_id} already has a policy named {name!r}")
    _added[environment_class(env_id).name][name] = PolicySpec(entry_point, control, parameters)


def policy_specs(env: str | gym.Env) -> dict[str, PolicySpec]:
    name = environment_class(env).name
    specs = {"random": PolicySpec("slicegym.policy:RandomPolicy")}
    if name in _baselines:
        specs |= import_module(_baselines[name]).POLICIES
    return specs | _added[name]


def paper_aliases(specs: Mapping[str, PolicySpec]) -> list[str]:
    """The algorithm's own names for the policy called `paper`."""
    return [name for name, spec in specs.items() if spec == specs.get("paper") and name != "paper"]


def list_policies(env_id: str) -> list[str]:
    """The names that `make_policy` accepts for this environment."""
    return list(policy_specs(env_id))


def find_policy(name: str, env: str | gym.Env) -> PolicySpec:
    specs = policy_specs(env)
    if name not in specs:
        raise unknown(f"{environment_class(env).name} policy", name, specs)
    return specs[name]


def make_policy(name: str, env: gym.Env, **parameters: Any) -> Policy:
    """Build the policy called `name` for `env`. `parameters` replace its tuned defaults."""
    if not isinstance(env, gym.Env):
        raise ValueError(f"make_policy needs one environment from gym.make, not {env!r}")
    return find_policy(name, env).make(env, **parameters)


def baseline_tool(env: str | gym.Env, tool: str) -> Callable[..., Any]:
    """An environment's `bound` or `reproduce`: the function of that name in that module."""
    name = environment_class(env).name
    if name not in _baselines:
        raise ValueError(f"{name} was registered without baselines, so it has no {tool}")
    if find_module(f"{_baselines[name]}.{tool}") is None:
        raise ValueError(f"{name} has no {tool}; `slicegym evaluate {name}` compares its policies")
    return load(f"{_baselines[name]}.{tool}:{tool}")
