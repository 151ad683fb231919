"""Users' own callables and models as policies, here and in other processes."""

import inspect
import io
import pickle
import random
import sys
import warnings
from copy import copy
from types import FunctionType
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ..policy import Policy
from ..support.modules import is_project

TRAINING_STATE = ("env", "replay_buffer", "rollout_buffer", "_logger")
"""What an SB3 model holds but never plays with. It is large, or cannot be pickled."""


class UserPolicy(Policy[Any]):
    """A callable on observations, or a model with SB3's `predict`."""

    def __init__(self, env: gym.Env, actor: Any) -> None:
        super().__init__(env)
        self.actor = actor
        self._masks = None
        if hasattr(actor, "predict") and not isinstance(env.action_space, spaces.Box):
            takes_masks = "action_masks" in inspect.signature(actor.predict).parameters
            self._masks = env.get_wrapper_attr("action_masks") if takes_masks else None
        self._normaliser = None
        if _is_sb3(actor):
            _require_same_spaces(actor, env)
            self._normaliser = actor.get_vec_normalize_env()

    def reset(self, seed: int | None = None) -> None:
        self._memory: dict[str, Any] = {}
        _reset(self.actor, seed)

    def __call__(self, observation: np.ndarray) -> Any:
        if not hasattr(self.actor, "predict"):
            return self.actor(observation)
        if self._normaliser:
            observation = self._normaliser.normalize_obs(observation)
        masks = {"action_masks": self._masks()} if self._masks else {}
        action, state = self.actor.predict(observation, deterministic=True, **masks, **self._memory)
        self._memory = {} if state is None else {"state": state}
        return action


def _reset(actor: Any, seed: int | None) -> None:
    if hasattr(actor, "reset"):
        takes_seed = "seed" in inspect.signature(actor.reset).parameters
        actor.reset(**({"seed": seed} if takes_seed else {}))


def _is_sb3(value: Any) -> bool:
    base = sys.modules.get("stable_baselines3.common.base_class")
    return base is not None and isinstance(value, base.BaseAlgorithm)


def _require_same_spaces(model: Any, env: gym.Env) -> None:
    for kind in ("observation_space", "action_space"):
        if getattr(model, kind) != getattr(env, kind):
            raise ValueError(
                f"the model's {kind} is {getattr(model, kind)}, not {getattr(env, kind)}; "
                "if it was trained under a wrapper, pass a callable that does the wrapper's work"
            )


def warn_of_lost_statistics(actor: Any) -> None:
    # SB3 saves this trace of VecNormalize in the model's file, but not the statistics.
    was_normalised = _is_sb3(actor) and actor._last_original_obs is not None
    if was_normalised and actor.get_vec_normalize_env() is None:
        warnings.warn(
            f"this {type(actor).__name__} was trained under VecNormalize and loaded without it; "
            "if observations were normalised, load it with env=VecNormalize.load(...)",
            stacklevel=2,
        )


class _Packer(cloudpickle.Pickler):
    """Leaves training state out of SB3 models, also those inside a closure."""

    def reducer_override(self, value: Any) -> Any:
        if not _is_sb3(value):
            return super().reducer_override(value)
        light = copy(value)
        vars(light).update(dict.fromkeys(vars(light).keys() & TRAINING_STATE))
        return light.__reduce_ex__(pickle.HIGHEST_PROTOCOL)


class _StateTaker(cloudpickle.Pickler):
    """Also takes the globals of the user's functions, which a pickle of an import leaves out."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.opened: set[int] = set()

    def persistent_id(self, value: Any) -> Any:
        if _is_sb3(value):
            return id(value)  # Playing changes only its scratch values.
        if not (isinstance(value, FunctionType | type) and is_project(value.__module__)):
            return None
        if id(value) in self.opened or value.__module__.startswith("slicegym."):
            return id(value)
        self.opened.add(id(value))
        if isinstance(value, type):
            own = vars(value).items()
            return [value.__bases__, *(v for k, v in own if k[0] != "_" or callable(v))]
        named = [value.__globals__.get(name) for name in value.__code__.co_names]
        return [named, value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value)]


def weights_of(actor: Any) -> list[Any] | None:
    """What tells one SB3 model from another."""
    if not _is_sb3(actor):
        return None
    statistics = getattr(actor.get_vec_normalize_env(), "obs_rms", None)
    return [actor.policy.parameters_to_vector(), statistics]


def packed(actor: Any) -> bytes:
    file = io.BytesIO()
    _Packer(file).dump(actor)
    return file.getvalue()


def unpacked_policy(env: gym.Env, actor: bytes) -> UserPolicy:
    return UserPolicy(env, pickle.loads(actor))


def lasting_state(actor: Any) -> bytes | None:
    """All that `actor` could carry from one episode to the next, or None if it cannot be told."""
    _reset(actor, 0)
    torch = sys.modules.get("torch")
    generators = (
        random.getstate(),
        np.random.get_state(),  # noqa: NPY002
        torch and torch.get_rng_state().numpy().tobytes(),
    )
    file = io.BytesIO()
    try:
        _StateTaker(file).dump((actor, generators))
    except Exception:
        return None
    return file.getvalue()
