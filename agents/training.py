"""One training run: learn, validate, keep the best agent, and checkpoint."""

import sys
import time
from pathlib import Path
from typing import Any, cast

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.save_util import load_from_zip_file

from slicegym.envs import SliceEnv
from slicegym.evaluation.rollouts import play
from slicegym.network.graph import already_noted
from slicegym.registry import make_policy
from slicegym.support.errors import refused_as
from slicegym.support.files import atomic, to_json, write_text

from . import agent as agent_file
from .algorithms import build_model, decoding_of, export, shared_networks
from .constraint import CostLimit
from .episodes import PairedAdvantages, as_trained, other_worlds, training_vector
from .imitation import clone, gather
from .policy import AgentPolicy
from .settings import ALGORITHMS, Settings

CHECKPOINT, CURVE = "checkpoint.zip", "curve.json"
CURVE_FORMAT = 1
STANDARDISING_STEPS = 1000
COST_SLACK = 1.05
"""Training settles on the limit, so without slack an early, worse agent would be kept."""
DIVERGED = 1e6
"""No sound weight, or scale of exploration noise, comes near this."""


def train(settings: Settings, folder: Path, jobs: int = 1) -> None:
    """Train in `folder` up to the settings' steps, from its checkpoint if it has one.

    `jobs` processes step the environments, which changes no result.
    """
    model, keeper, others = prepared(settings, folder, jobs)
    remaining = settings.hyperparameters.steps - model.num_timesteps
    try:
        if remaining > 0:
            model.learn(remaining, [keeper, *others], reset_num_timesteps=False)
        keeper.validate()
    except KeyboardInterrupt:
        keeper.checkpoint()
        print(f"Stopped at step {model.num_timesteps:,}; --resume continues.", file=sys.stderr)
        raise
    except (RuntimeError, ValueError):
        refuse_if_diverged(model)
        raise
    finally:
        model.logger.close()
        model.env.close()


def prepared(
    settings: Settings, folder: Path, jobs: int = 1
) -> tuple[Any, "Keeper", list[BaseCallback]]:
    """The model, new or restored, with its keeper and any other callbacks."""
    started = time.process_time()
    # These networks are too small for threads to help, and one thread makes runs repeat.
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    with already_noted():
        env = gym.make(settings.env, **settings.keywords)
    if (folder / CHECKPOINT).exists():
        model = restore(settings, env, folder / CHECKPOINT, jobs)
    else:
        model = _begin(settings, env, jobs)
    model.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
    keeper = Keeper(settings, env, folder, started)
    keeper.init_callback(model)
    tuning, others = settings.hyperparameters, list[BaseCallback]()
    if settings.algo.endswith("ppo") and tuning.paired > 1:
        others.append(PairedAdvantages(tuning.paired, tuning.luck_kept))
    if settings.cost_limit:
        others.append(CostLimit(settings.cost_limit))
    return model, keeper, others


def refuse_if_diverged(model: Any) -> None:
    values = [weights.detach() for weights in model.policy.parameters()]
    if hasattr(model.policy, "log_std"):
        values.append(model.policy.log_std.detach().abs().exp())
    if not all(each.abs().max() < DIVERGED for each in values):
        raise ValueError(
            f"training diverged by step {model.num_timesteps:,}; the best agent so far is kept. "
            "Start a new run with a lower --hyper learning_rate"
        ) from None


def _begin(settings: Settings, made: gym.Env, jobs: int) -> Any:
    env = cast(SliceEnv, made.unwrapped)
    model = build_model(settings, env, training_vector(settings, made, 0, jobs))
    # It is saved with the model, so one atomic write keeps everything in step.
    model.history = {"steps": [], "returns": [], "episodes": [], "cpu_seconds": 0.0}
    rng = np.random.default_rng(settings.seed)
    actor, *others = shared_networks(model)
    sample = gather(env, rng, STANDARDISING_STEPS, make_policy("random", env)).observations
    for network in (actor, *others):
        network.standardise(sample)
    if settings.imitate:
        worlds = [env, *(other.unwrapped for other in other_worlds(settings))]
        clone(
            actor,
            decoding_of(settings.algo, env.action_space),
            [
                (cast(SliceEnv, as_trained(settings, each)), make_policy(settings.imitate, each))
                for each in worlds
            ],
            rng,
            settings.hyperparameters,
            student=lambda index: AgentPolicy(worlds[index], export(model, settings, env)).act,
        )
    return model


def restore(settings: Settings, env: gym.Env, checkpoint: Path, jobs: int = 1) -> Any:
    """The model as it was, with its optimiser and its reward normalisation."""
    with refused_as(f"{checkpoint} is damaged"):
        saved: Any = load_from_zip_file(checkpoint, device="cpu")[0]
        steps_done = saved["num_timesteps"]
    vector = training_vector(settings, env, steps_done, jobs)
    vars(vector.ret_rms).update(saved["reward_statistics"])
    model = ALGORITHMS[settings.algo].load(checkpoint, vector, device="cpu")
    if hasattr(model, "learning_starts"):
        # Replay buffers are too large to checkpoint, so one is refilled before learning goes on.
        refill = settings.hyperparameters.sb3["learning_starts"]
        model.learning_starts = model.num_timesteps + refill
    return model


class Keeper(BaseCallback):
    """Validates between updates, keeps the best agent, and writes checkpoints."""

    model: Any

    def __init__(self, settings: Settings, env: gym.Env, folder: Path, started: float) -> None:
        super().__init__()
        self.settings, self.folder, self.clock = settings, folder, started
        self.core = cast(SliceEnv, env.unwrapped)
        self.env: gym.Env = self.core
        if env.spec and env.spec.max_episode_steps:
            self.env = gym.wrappers.TimeLimit(self.core, env.spec.max_episode_steps)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        tuning, done = self.settings.hyperparameters, self.model.history["steps"]
        if self.settings.imitate and self.settings.algo.endswith("ppo"):
            # A critic that knows nothing yet would undo the cloning.
            warm = self.model.num_timesteps >= tuning.warm_up_steps
            shared_networks(self.model)[0].requires_grad_(warm)
        if not done or self.model.num_timesteps >= done[-1] + tuning.steps / tuning.validations:
            self.validate()

    def validate(self) -> None:
        settings, history, steps = self.settings, self.model.history, self.model.num_timesteps
        if steps in history["steps"]:
            return
        refuse_if_diverged(self.model)
        agent = export(self.model, settings, self.core, **settings.model_dump(), at_step=steps)
        policy = AgentPolicy(self.core, agent)
        played = [play(self.env, policy, seed) for seed in settings.validation_seeds]
        returns = [episode.total_reward for episode in played]
        mean, cost = np.mean(returns), np.mean([each.metrics["episode_cost"] for each in played])
        agent.about.update(validation_return=float(mean), validation_cost=float(cost))
        # The file itself is asked: a kill may have left it ahead of the checkpoint.
        best = self.folder / agent_file.FILE_NAME
        if not best.exists() or self._merit(agent.about) > self._merit(agent.load(best).about):
            agent.save(best)
        history["steps"].append(steps)
        history["returns"].append(float(mean))
        history["episodes"].append(returns)
        self.checkpoint()
        self.logger.record("validation/return", mean)
        self.logger.dump(steps)
        done = min(steps / settings.hyperparameters.steps, 1)
        line = f"seed {settings.seed}, step {steps:,} ({done:.0%}): validation return {mean:.5g}"
        print(f"{line}, cost {cost:.3g}" if settings.cost_limit else line, file=sys.stderr)

    def _merit(self, about: dict[str, Any]) -> tuple[float, float]:
        """Keeping to the cost limit, or coming nearer to it, counts before the return."""
        limit = self.settings.cost_limit
        excess = max(about["validation_cost"] - COST_SLACK * limit, 0) if limit else 0
        return -excess, about["validation_return"]

    def checkpoint(self) -> None:
        model, now = self.model, time.process_time()
        model.history["cpu_seconds"] += now - self.clock
        self.clock = now
        statistics = vars(model.get_vec_normalize_env().ret_rms)
        model.reward_statistics = {name: float(value) for name, value in statistics.items()}
        with atomic(self.folder / CHECKPOINT) as scratch:
            model.save(scratch)
        write_text(self.folder / CURVE, to_json({"format": CURVE_FORMAT, **model.history}))
