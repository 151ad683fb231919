"""A broker that admits slice requests and overbooks cells (Sciancalepore et al., RL-NSB)."""

from .config import BrokerConfig
from .env import BrokerEnv
from .view import BrokerView

__all__ = ["BrokerConfig", "BrokerEnv", "BrokerView"]
