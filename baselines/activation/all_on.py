"""Every slice on, always."""

import numpy as np

from slicegym.envs.activation import ActivationView
from slicegym.policy import Policy


class AllOn(Policy[ActivationView]):
    def decide(self, view: ActivationView) -> np.ndarray:
        return np.ones(len(view.active), np.int8)
