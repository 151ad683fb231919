"""Which slices to switch on in each long period (Reyhanian and Luo, Sections III-B and IV)."""

from .config import ActivationConfig
from .env import ActivationEnv
from .view import ActivationView

__all__ = ["ActivationConfig", "ActivationEnv", "ActivationView"]
