"""A broker whose slices outlast its windows, are ordered in advance, and differ by class."""

from .config import RollingBrokerConfig
from .env import RollingBrokerEnv
from .view import RollingBrokerView

__all__ = ["RollingBrokerConfig", "RollingBrokerEnv", "RollingBrokerView"]
