"""Train MaskablePPO with environments in worker processes. Their masks need no wrapper."""

from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

import slicegym

# The prefix makes Gymnasium import slicegym, which a new process has not done yet.
ENV_ID = "slicegym:slicegym/Broker-v0"

if __name__ == "__main__":
    keywords = {"preset": "small", "split": "train"}
    envs = make_vec_env(ENV_ID, n_envs=2, env_kwargs=keywords, vec_env_cls=SubprocVecEnv)
    model = MaskablePPO("MlpPolicy", envs, n_steps=128, seed=0)
    model.learn(512)
    envs.close()

    # `evaluate` hands the masks to any model whose `predict` takes them.
    report = slicegym.evaluate(ENV_ID, [model, "random"], episodes=5, preset="small")
    print(report)
