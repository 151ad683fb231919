"""Give a variant of the Broker an id of your own. The Broker's baselines come with it."""

import gymnasium as gym

import slicegym

gym.register(
    "mylab/BusyBroker-v0",
    entry_point="slicegym.envs.broker:BrokerEnv",
    kwargs={"preset": "small", "load": 2.0, "penalty": 20.0},
)

if __name__ == "__main__":
    report = slicegym.evaluate("mylab/BusyBroker-v0", ["heuristic", "random"], episodes=5)
    print(report)
