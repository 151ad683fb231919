"""What every Provisioning baseline knows before its first hour."""

from typing import cast

import gymnasium as gym

from slicegym.envs.provisioning import ProvisioningEnv, ProvisioningView
from slicegym.policy import Policy


class Provider(Policy[ProvisioningView]):
    """Knows its own network and the slices on it, which no episode changes."""

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        core = cast(ProvisioningEnv, env.unwrapped)
        self.substrate, self.tables, self.ground = (
            core.substrate,
            core.substrate.tables,
            core.ground,
        )
