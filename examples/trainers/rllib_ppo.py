"""Train RLlib's PPO on the Broker for a few steps, and judge it. `make rllib` runs this."""

import os
import sys

import gymnasium as gym
import numpy as np
import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.tune import register_env

import slicegym

# The prefix makes Gymnasium import slicegym, which Ray's workers have not done yet.
ENV_ID = "slicegym:slicegym/Broker-v0"

if not os.environ.get("LOOPBACK_ONLY"):
    sys.exit("Ray contacts outside addresses when it starts; run this through ./loopback.sh")
ray.init(num_cpus=2, _node_ip_address="127.0.0.1", include_dashboard=False)

register_env("broker", lambda keywords: gym.make(ENV_ID, **keywords))
algorithm = (
    PPOConfig()
    .environment("broker", env_config={"preset": "small", "split": "train"})
    .env_runners(num_env_runners=1)
    .training(train_batch_size_per_learner=512, num_epochs=4, lr=1e-3)
    .debugging(seed=0)
    .build_algo()
)
for _ in range(3):
    sampled = algorithm.train()["env_runners"]
    steps, mean = sampled["num_env_steps_sampled_lifetime"], sampled["episode_return_mean"]
    print(f"{steps:.0f} steps: mean return {mean:.2f}")
module = algorithm.get_module()
algorithm.stop()
ray.shutdown()


def rllib(observation: np.ndarray) -> int:
    outputs = module.forward_inference({"obs": torch.from_numpy(observation)[None]})
    return int(outputs["action_dist_inputs"].argmax())


print(slicegym.evaluate(ENV_ID, [rllib, "random", "heuristic"], episodes=5, preset="small"))
