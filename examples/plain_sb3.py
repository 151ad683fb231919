"""Train Stable-Baselines3's PPO on the Broker, and judge it against the baselines."""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import slicegym

ENV_ID = "slicegym/Broker-v0"

# SB3 resets with small seeds, which name test episodes. `split` keeps it away from them.
envs = make_vec_env(ENV_ID, n_envs=8, env_kwargs={"preset": "small", "split": "train"})
# Overbooking is paid for at a window's end, many steps on, so credit has to reach far back.
model = PPO("MlpPolicy", envs, n_steps=128, batch_size=256, gae_lambda=1.0, seed=0)
model.learn(4_096)  # A few seconds' worth. Raise it for real work.

policies = {"ppo": model, "random": "random", "heuristic": "heuristic"}
report = slicegym.evaluate(ENV_ID, policies, episodes=5, preset="small")
print(report)
