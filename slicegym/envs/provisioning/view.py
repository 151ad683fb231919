"""What a Provisioning baseline may know, and how its decisions are written as actions."""

from dataclasses import dataclass

import numpy as np

from ...network.compute.placement import Placement, Tables
from ..base import View

MOST_PROVISION = 2.0
"""An action of 1 provisions this multiple of the forecast, and one of -1 its inverse."""


@dataclass(frozen=True)
class ProvisioningView(View):
    hour: int
    forecast: np.ndarray
    """The coming hour's mean users per slice, as forecast."""
    survey_m: np.ndarray
    """Slice × user × 2: positions drawn from the coming hour's density."""
    shares: np.ndarray
    """Slice × gNB: where those surveyed are. Bandwidth is charged by it."""
    past_users: np.ndarray
    """Hour × minute × slice, for the last two hours, the latest last."""
    past_forecasts: np.ndarray
    """Hour × slice, likewise."""
    hosts: np.ndarray
    """Slice × VNF: where the VNFs are, in the shortlist of servers. -1 before the first step."""


def provision_of(action: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    return forecast * MOST_PROVISION ** np.asarray(action[: len(forecast)], float)


def action_for(users: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """The compact action that comes nearest to provisioning `users`."""
    multiple = np.clip(users / forecast, 1 / MOST_PROVISION, MOST_PROVISION)
    return (np.log(multiple) / np.log(MOST_PROVISION)).astype(np.float32)


def _choices(tables: Tables) -> np.ndarray:
    return np.reshape(tables.routes.shape[1:3], (2, 1, 1))


def placement_of(action: np.ndarray, forecast: np.ndarray, tables: Tables) -> Placement:
    """A full action holds provisions, hosts and ranks. Choices own equal parts of [-1, 1]."""
    shares = (action[len(forecast) :].reshape(2, len(forecast), 3) + 1) / 2
    hosts, ranks = np.minimum((shares * _choices(tables)).astype(np.int64), _choices(tables) - 1)
    return Placement(provision_of(action, forecast), hosts, ranks)


def full_action(
    compact: np.ndarray, hosts: np.ndarray, ranks: np.ndarray, tables: Tables
) -> np.ndarray:
    middles = 2 * (np.array([hosts, ranks]) + 0.5) / _choices(tables) - 1
    return np.concatenate([compact, middles.ravel()]).astype(np.float32)
