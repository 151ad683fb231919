"""Two-timescale provisioning under uncertain demand (Gholami, Torkzaban and Baras)."""

from .config import ProvisioningConfig, Service
from .env import ProvisioningEnv
from .view import ProvisioningView

__all__ = ["ProvisioningConfig", "ProvisioningEnv", "ProvisioningView", "Service"]
