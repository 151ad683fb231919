"""Train Stable-Baselines3's PPO on many copies of Scheduling, and judge it against the rules."""

import argparse
import time

import numpy as np
from stable_baselines3 import PPO

import slicegym
from slicegym.agents import as_sb3

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=1_000_000)
parser.add_argument("--copies", type=int, default=256)
parser.add_argument("--episodes", type=int, default=100, help="to judge it on")
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()

envs = as_sb3(slicegym.make_vec("scheduling", num_envs=arguments.copies, split="train"))
model = PPO(
    "MlpPolicy",
    envs,
    n_steps=32,
    batch_size=4 * arguments.copies,
    n_epochs=4,
    gamma=0.95,
    learning_rate=lambda left: 1e-3 * left,
    # An action of 1 is four times the blocks, so SB3's usual noise would breach all the time.
    policy_kwargs={"log_std_init": -2.0},
    seed=arguments.seed * arguments.copies,  # Copy i gets seed + i, so runs must lie apart.
    device="cpu",
)
started = time.process_time()
model.learn(arguments.steps)
print(f"{model.num_timesteps:,} steps in {time.process_time() - started:.0f} CPU seconds")

policies = {"ppo": model, "zero action": lambda _: np.zeros(3), "heuristic": "heuristic"}
report = slicegym.evaluate("scheduling", policies, arguments.episodes)
print(report)
print("PPO less the zero action:", report.difference("ppo", "zero action"))
