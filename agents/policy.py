"""Trained agents as policies. They play with numpy alone."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, cast

import gymnasium as gym
import numpy as np

from slicegym.envs import Layout, SliceEnv
from slicegym.policy import Policy, best_choice, require_untouched_actions, wrappers_of
from slicegym.registry import PolicySpec

from .advice import Advisor
from .agent import Agent

WEIGHTS = Path(__file__).parent / "weights"
PASSIVE_WRAPPERS = (
    gym.wrappers.OrderEnforcing,
    gym.wrappers.PassiveEnvChecker,
    gym.wrappers.TimeLimit,
)


class AgentPolicy(Policy[Any]):
    """Plays `agent`, refusing an environment other than the one that it was trained for."""

    def __init__(
        self, env: gym.Env, agent: Agent, label: str = "the agent", any_size: bool = False
    ) -> None:
        super().__init__(env)
        core = cast(SliceEnv, env.unwrapped)
        if agent.env != core.name:
            raise ValueError(f"{label} was trained for {agent.env}, not for {core.name}")
        if agent.control != core.config.control:
            raise ValueError(f"{label} was trained with control={agent.control!r}")
        blocks, shapes = agent.architecture.blocks, core.layout.shapes
        if not (agent.architecture.fits(core.layout) if any_size else blocks == shapes):
            raise ValueError(
                f"{label} was trained at another size: it observes {blocks}, "
                f"and this {core.name} gives {shapes}"
            )
        self.agent, self._layout, self._masks = agent, core.layout, core.action_masks
        require_untouched_actions(self, env)
        # Any other wrapper may alter observations, so then the agent looks for itself.
        plain = all(isinstance(wrapper, PASSIVE_WRAPPERS) for wrapper in wrappers_of(env))
        self._observe = None if plain else core._observe
        self._advisor = Advisor(agent.advisor, core, agent.decoding) if agent.advisor else None

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        if self._advisor:
            self._advisor.policy.reset(seed)

    def __call__(self, observation: np.ndarray) -> Any:
        if self._observe:
            observation = self._observe()
        observation = np.asarray(observation, np.float32)
        return self.act(self._advisor.appended_to(observation) if self._advisor else observation)

    def act(self, inputs: np.ndarray) -> Any:
        """The action for an observation, which any advice already follows."""
        outputs = self.agent.outputs(self._layout, inputs)
        match self.agent.decoding:
            case "clip" | "tanh":
                return self.agent.continuous_action(outputs)
            case "sign":
                return (outputs > 0).astype(self.action_space.dtype)
            case "best_valid":
                outputs = np.where(self._masks(), outputs, -np.inf)
        return best_choice(self.action_space, outputs)


class Pretrained(AgentPolicy):
    """The agent that ships with the package. Its shared weights let it play at any size."""

    controls: ClassVar[tuple[str, ...]] = ("compact", "start")

    def __init__(self, env: gym.Env) -> None:
        core = cast(SliceEnv, env.unwrapped)
        file = weights_file(core.name, core.config.control)
        if not file.exists():
            raise ValueError(f"pretrained has no agent for control={core.config.control!r}")
        super().__init__(env, Agent.load(file), "pretrained", any_size=True)


class PretrainedInFull(Pretrained):
    """Where the best agent plays under full control."""

    controls = ("full", "compact")


def weights_file(env_name: str, control: str = "compact") -> Path:
    return WEIGHTS / (f"{env_name}.npz" if control == "compact" else f"{env_name}-{control}.npz")


def saved_policy(path: str | PathLike[str], any_size: bool = False) -> PolicySpec:
    """A run's best agent. The weights travel in the spec, so workers need not see the folder."""
    agent = Agent.load(path)
    parameters = {"agent": agent, "label": f"run {path}", "any_size": any_size}
    return PolicySpec(_play_saved, agent.control, parameters)


def _play_saved(env: gym.Env, agent: Agent, label: str, any_size: bool) -> AgentPolicy:
    # A function has no `controls`, so evaluation never moves a run off its own.
    return AgentPolicy(env, agent, label, any_size)


@dataclass(frozen=True)
class Rival:
    """A saved agent with a continuous action, as a plain callable on observations."""

    agent: Agent
    label: str

    @cached_property
    def layout(self) -> Layout:
        return Layout(**self.agent.architecture.blocks)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        if len(observation) != self.layout.size:
            raise ValueError(
                f"{self.label} was trained at another size: it observes {self.layout.size} values, "
                f"not {len(observation)}"
            )
        return self.agent.continuous_action(self.agent.outputs(self.layout, observation))


def saved_rival(path: str | PathLike[str], env_name: str) -> Rival:
    """A run's best agent, to play another seat inside the environment."""
    agent = Agent.load(path)
    if agent.env != env_name:
        raise ValueError(f"run {path} was trained for {agent.env}, not for {env_name}")
    if agent.advisor:
        raise ValueError(f"run {path} corrects {agent.advisor}, which cannot play a rival's seat")
    return Rival(agent, f"run {path}")
