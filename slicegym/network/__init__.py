"""The network model that every environment shares: topology, radio, mobility and traffic."""

from .graph import DefaultsWarning, Network
from .radio.outage import expected_outage
from .traffic import Trace

__all__ = ["DefaultsWarning", "Network", "Trace", "expected_outage"]
