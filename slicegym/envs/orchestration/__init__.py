"""Slices switched each midnight and refitted through the day: Reyhanian and Luo's whole scheme."""

from .config import OrchestrationConfig
from .env import OrchestrationEnv
from .view import OrchestrationView

__all__ = ["OrchestrationConfig", "OrchestrationEnv", "OrchestrationView"]
