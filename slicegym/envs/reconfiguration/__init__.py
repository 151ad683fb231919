"""Which slices to refit in each short period (Reyhanian and Luo, Sections III-C and V)."""

from .config import ReconfigurationConfig
from .env import ReconfigurationEnv
from .view import ReconfigurationView

__all__ = ["ReconfigurationConfig", "ReconfigurationEnv", "ReconfigurationView"]
