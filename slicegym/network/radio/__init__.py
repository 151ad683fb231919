"""The downlink, as each paper models it: SINR with an MCS table, or Rayleigh outage."""

from .sinr import (
    MCS_EFFICIENCY,
    MCS_THRESHOLD_DB,
    Radio,
    RadioMap,
    mcs_index,
    path_loss_db,
    sector_loss_db,
)

__all__ = [
    "MCS_EFFICIENCY",
    "MCS_THRESHOLD_DB",
    "Radio",
    "RadioMap",
    "mcs_index",
    "path_loss_db",
    "sector_loss_db",
]
