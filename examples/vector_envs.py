"""Step four Brokers at once with Gymnasium's own vector API, choosing among valid actions."""

import gymnasium as gym
import numpy as np

envs = gym.make_vec("slicegym:slicegym/Broker-v0", num_envs=4, preset="small")
observations, _ = envs.reset(seed=0)  # The episodes of seeds 0, 1, 2 and 3.

returns = np.zeros(envs.num_envs)
playing = np.ones(envs.num_envs, bool)
while playing.any():
    masks = envs.call("action_masks")
    # The last valid action books the most that still fits.
    actions = np.array([np.flatnonzero(mask)[-1] for mask in masks])
    observations, rewards, _, truncated, _ = envs.step(actions)
    # Episodes differ in length, and one that ends is followed by another.
    returns += rewards * playing
    playing &= ~truncated
envs.close()

print("returns:", returns.round(2))
