"""Advance reservation of Premium and Standard slices (Luu, Kerboeuf and Kieffer)."""

from ...network.compute.chains import SliceType, Vnf
from .config import ReservationConfig
from .env import ReservationEnv
from .view import ReservationView

__all__ = ["ReservationConfig", "ReservationEnv", "ReservationView", "SliceType", "Vnf"]
