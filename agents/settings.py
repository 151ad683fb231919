"""What defines a training run, and the hyperparameter table that it is filled from."""

import inspect
import tomllib
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium as gym
from gymnasium import spaces
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO, SAC

from slicegym.envs import SliceEnv
from slicegym.registry import find_policy, find_spec, portable_id
from slicegym.seeds import FIRST_SEED
from slicegym.support.errors import describe_invalid, unknown, whole_number
from slicegym.support.files import parse_versioned, to_json, write_text

from .advice import Advised
from .hyperparameters import Hyperparameters, check_sizes, checked_for_sb3

FORMAT = 2
FILE_NAME = "run.json"
TABLE = Path(__file__).with_name("hyperparameters.toml")
PACKAGES = ("slicegym", "gymnasium", "numpy", "numba", "torch", "stable-baselines3", "sb3-contrib")
ALGORITHMS: dict[str, Any] = {"ppo": PPO, "maskable-ppo": MaskablePPO, "sac": SAC, "dqn": DQN}
SET_BY_US = {"policy", "env", "policy_kwargs", "seed", "device", "tensorboard_log"}
DISCRETE = (spaces.Discrete, spaces.MultiDiscrete, spaces.MultiBinary)
SUITED_SPACES: dict[str, tuple[type[gym.Space], ...]] = {
    "ppo": (spaces.Box, *DISCRETE),
    "maskable-ppo": DISCRETE,
    "sac": (spaces.Box,),
    "dqn": (spaces.Discrete,),
}


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True)

    env: str
    keywords: dict[str, Any]
    algo: str
    seed: int = Field(ge=0, lt=2**32)
    imitate: str | None
    hyperparameters: Hyperparameters
    cost_limit: float | None = Field(None, gt=0, allow_inf_nan=False)
    """On the mean over episodes of the sum of `info["cost"]`."""
    residual: str | None = None
    """The baseline that the agent corrects."""
    also: list[dict[str, Any]] = []
    """Other worlds to train on, as changes to `keywords`."""

    @property
    def validation_seeds(self) -> range:
        first = FIRST_SEED["validation"]
        return range(first, first + self.hyperparameters.validation_episodes)

    @classmethod
    def choose(
        cls,
        env_id: str,
        keywords: dict[str, Any],
        algo: str | None = None,
        seed: int | None = None,
        imitate: str | None = None,
        cost_limit: float | None = None,
        residual: str | None = None,
        also: Sequence[dict[str, Any]] | None = None,
        **overrides: Any,
    ) -> "Settings":
        """Fill in what is not given from the table, and check it against the environment."""
        env = gym.make(find_spec(env_id), **keywords).unwrapped
        assert isinstance(env, SliceEnv)
        if env.config.split:
            raise ValueError("split: training keeps its own seeds apart; leave it unset")
        table = tomllib.loads(TABLE.read_text(encoding="utf-8"))
        own = table.get(env.name, {})
        suited = [
            name for name, kinds in SUITED_SPACES.items() if isinstance(env.action_space, kinds)
        ]
        tuned = own["algo"] if own.get("algo") in suited else "ppo"
        algo = _algorithm_name(algo or tuned)
        if algo not in suited:
            raise ValueError(
                f"algo: {algo} cannot learn {env.name}'s {type(env.action_space).__name__} "
                f"action; choose from {', '.join(suited)}"
            )
        if cost_limit is not None and not algo.endswith("ppo"):
            raise ValueError(f"cost_limit: {algo} would replay rewards at old prices; use ppo")
        if imitate:
            find_policy(imitate, env).make(env)
        if residual:
            if not algo.endswith("ppo"):
                raise ValueError(f"residual: {algo} cannot start from a baseline's action; use ppo")
            Advised(env, residual, "clip")
        for changes in also or ():
            _check_alike(env, gym.make(find_spec(env_id), **keywords | changes).unwrapped, changes)
        if also and cost_limit is not None:
            raise ValueError("cost_limit: a limit holds for one world, so it cannot go with also")
        family = algo.removeprefix("maskable-")
        values = table["all"] | table[family] | own.get(family, {}) | overrides
        known = Hyperparameters.model_fields
        sb3 = {name: values.pop(name) for name in values.keys() - known.keys()}
        accepted = inspect.signature(ALGORITHMS[algo]).parameters
        for name in sb3.keys() - (accepted.keys() - SET_BY_US):
            raise unknown(f"{algo} hyperparameter", name, [*known, *accepted.keys() - SET_BY_US])
        sb3 = checked_for_sb3(algo, sb3)
        try:
            settings = cls.model_validate(
                {
                    "env": portable_id(env_id),
                    "keywords": keywords,
                    "algo": algo,
                    "seed": seed or 0,
                    "imitate": imitate,
                    "cost_limit": cost_limit,
                    "residual": residual,
                    "also": list(also or ()),
                    "hyperparameters": values | {"sb3": dict(sorted(sb3.items()))},
                }
            )
        except ValidationError as error:
            raise ValueError(describe_invalid(error)) from None
        check_sizes(algo, settings.hyperparameters, 1 + len(settings.also))
        return settings

    def save(self, folder: Path) -> None:
        record = {
            "format": FORMAT,
            **self.model_dump(),
            "validation_seeds": self.validation_seeds,
            "versions": {package: version(package) for package in PACKAGES},
        }
        write_text(folder / FILE_NAME, to_json(record, indent=2))

    @classmethod
    def load(cls, folder: Path) -> "Settings":
        file = folder / FILE_NAME
        if not file.is_file():
            raise FileNotFoundError(f"{folder} is not a run: it has no {FILE_NAME}")
        try:
            return cls.model_validate(parse_versioned(file.read_bytes(), file, "run", FORMAT))
        except ValidationError as error:
            raise ValueError(f"{file} is damaged: {describe_invalid(error)}") from None

    def continued(
        self,
        env_id: str,
        keywords: dict[str, Any],
        algo: str | None = None,
        seed: int | None = None,
        imitate: str | None = None,
        **overrides: Any,
    ) -> "Settings":
        """These settings for `--resume`. Only `steps` may differ from what the run began with."""
        tuning = self.hyperparameters
        steps = whole_number("steps", overrides.pop("steps", tuning.steps), 1)
        saved = self.model_dump() | self.keywords | tuning.model_dump() | tuning.sb3
        given = {"env": portable_id(env_id), "seed": seed, "imitate": imitate}
        given |= {"algo": algo and _algorithm_name(algo)} | keywords | overrides
        for name, value in given.items():
            if value is not None and value != saved.get(name):
                raise ValueError(f"--resume: the run has {name} {saved.get(name)!r}, not {value!r}")
        return self.model_copy(
            update={"hyperparameters": tuning.model_copy(update={"steps": steps})}
        )


def _check_alike(env: SliceEnv, other: Any, changes: dict[str, Any]) -> None:
    if other.config.split:
        raise ValueError("split: training keeps its own seeds apart; leave it unset")
    if (other.layout.shapes, other.action_space, other.config.control) != (
        env.layout.shapes,
        env.action_space,
        env.config.control,
    ):
        raise ValueError(f"also: {changes} changes the observation or the action")


def _algorithm_name(given: str) -> str:
    """`MaskablePPO`, `maskable_ppo` and the like, as we write them."""
    letters = "".join(filter(str.isalpha, given.lower()))
    for name in SUITED_SPACES:
        if name.replace("-", "") == letters:
            return name
    raise unknown("algo", given, SUITED_SPACES)
