"""Provision a constant multiple of the forecast."""

import gymnasium as gym
import numpy as np

from slicegym.envs.provisioning import ProvisioningView
from slicegym.envs.provisioning.view import MOST_PROVISION, action_for
from slicegym.policy import Policy


class ConstantMargin(Policy[ProvisioningView]):
    controls = ("compact",)

    def __init__(self, env: gym.Env, multiple: float = 1.04) -> None:
        super().__init__(env)
        if not 1 / MOST_PROVISION <= multiple <= MOST_PROVISION:
            raise ValueError(
                f"multiple must lie between {1 / MOST_PROVISION:g} and {MOST_PROVISION:g}, "
                f"as an action does, not {multiple}"
            )
        self.multiple = multiple

    def decide(self, view: ProvisioningView) -> np.ndarray:
        return action_for(self.multiple * view.forecast, view.forecast)
