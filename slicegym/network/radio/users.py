"""Users among cells: where they walk, and the cell and MCS that each one is served by.

Users who share a cell and an MCS are alike, so they are counted, in tables of cell × MCS with the
fastest MCS first. A user's *link* is its index into such a table, or one past the end when idle.
"""

import numpy as np

from ...support.kernels import kernel
from ..graph import Network
from ..mobility import Hotspots, random_waypoint_tracks, scatter_hotspots, slaw_tracks
from .sinr import MCS_EFFICIENCY
from .sites import radio_map


class ServiceArea:
    """The ground that a network's cells cover, and the rates that users get on it."""

    def __init__(self, network: Network, bandwidth_mhz: np.ndarray, shadowing_db: float) -> None:
        self.network = network
        self.radio_map = radio_map(network, shadowing_db)
        coverage = self.radio_map.coverage
        # Scattered sites can cover less than a pixel each.
        self.ground_m = np.vstack([coverage.pixels_m[coverage.covered], coverage.cell_centres_m])
        self.rate_mbps = np.outer(bandwidth_mhz, MCS_EFFICIENCY[::-1])
        """Cell × MCS: a user's rate with the cell to itself."""

    def crowding(self) -> float:
        """How full the usual cell is, if users spread over the ground, one a cell, get 1 Mb/s each.

        Cells count by their load, so a network in which a few carry everyone is crowded.
        """
        pixels = self.radio_map.coverage.pixel_of(self.ground_m)
        links = _link_of(self.radio_map.cell[pixels], self.radio_map.mcs[pixels]).reshape(1, -1)
        loads = (self.count(links)[0] / self.rate_mbps).sum(axis=1) * len(self.rate_mbps)
        return float(loads @ loads / loads.sum() / links.size)

    def hotspots(self, rng: np.random.Generator) -> Hotspots:
        centres_m = rng.choice(self.ground_m, max(len(self.rate_mbps) // 3, 4))
        return scatter_hotspots(rng, centres_m, self.radio_map.coverage.spacing_m / 2)

    def tracks(
        self,
        rng: np.random.Generator,
        hotspots: Hotspots | None,
        users: int,
        samples: int,
        interval_s: float,
        speed_mps: float,
    ) -> np.ndarray:
        """Sample × user × (x, y): by SLAW among `hotspots`, or else by random waypoint."""
        if hotspots is None:
            tracks = random_waypoint_tracks(
                rng, self.ground_m, users, samples, interval_s, speed_mps
            )
        else:
            tracks = slaw_tracks(rng, hotspots, users, samples, interval_s, speed_mps)
        return tracks.astype(np.float32)

    def links(self, rng: np.random.Generator, tracks: np.ndarray) -> np.ndarray:
        """Sample × user, each under a draw of shadowing of its own."""
        return _link_of(*self.radio_map.sample(rng, tracks))

    def make_idle(self, links: np.ndarray, threshold: np.ndarray, activity: np.ndarray) -> None:
        """Idle the users whose cell's `activity` (sample × cell) is at most their `threshold`."""
        _make_idle(links, np.broadcast_to(threshold, links.shape), activity, len(MCS_EFFICIENCY))

    def count(self, links: np.ndarray) -> np.ndarray:
        """Sample × cell × MCS: the active users."""
        return _count(links, self.rate_mbps.size).reshape(-1, *self.rate_mbps.shape)


def _link_of(cell: np.ndarray, mcs: np.ndarray) -> np.ndarray:
    return (cell + 1) * len(MCS_EFFICIENCY) - 1 - mcs


@kernel
def _make_idle(links: np.ndarray, threshold: np.ndarray, activity: np.ndarray, levels: int) -> None:
    idle = activity.shape[1] * levels
    for sample in range(len(links)):
        for user in range(links.shape[1]):
            link = links[sample, user]
            active = (
                threshold[sample, user] < activity[sample, np.uint32(link) // np.uint32(levels)]
            )
            links[sample, user] = link if active else idle


@kernel
def _count(links: np.ndarray, idle: int) -> np.ndarray:
    counts = np.zeros((len(links), idle), np.int32)
    for sample in range(len(links)):
        for link in links[sample]:
            counts[sample, min(link, idle - 1)] += link < idle
    return counts
