import gymnasium as gym
import pytest


@pytest.fixture
def started():
    def start(seed=0, preset="small", **keywords):
        env = gym.make("slicegym/Orchestration-v0", preset=preset, **keywords).unwrapped
        env.reset(seed=seed)
        env.action_space.seed(seed)
        return env

    return start
