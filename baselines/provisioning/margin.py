"""Provision a constant multiple of the forecast."""

import gymnasium as gym
import numpy as np

from slicegym.envs.provisioning import ProvisioningView
from slicegym.envs.provisioning.view import action_for
from slicegym.policy import Policy


class ConstantMargin(Policy[ProvisioningView]):
    controls = ("compact",)

    def __init__(self, env: gym.Env, multiple: float = 1.04) -> None:
        super().__init__(env)
        self.multiple = multiple

    def decide(self, view: ProvisioningView) -> np.ndarray:
        return action_for(self.multiple * view.forecast, view.forecast)
