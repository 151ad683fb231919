"""What no bid can change: the cells, the users' movement and channels, and the slices' SLAs."""

from dataclasses import dataclass

import numpy as np

from ...network import Trace
from ...network.mobility import Hotspots
from ...network.radio import MCS_EFFICIENCY
from ...network.radio.dimensioning import dimension_shares
from ...network.radio.sites import hexagons, within_radio_range
from ...network.radio.users import ServiceArea
from ...network.traffic.cell_load import TRACE_PEAK, relative_traffic
from ...seeds import Split
from .config import GUARANTEED, SLICES, BiddingConfig, Population
from .mechanism import balanced_reservation

MOST_CELLS = 1200
MOST_RECORDS = 30_000_000
SURVEY_SAMPLES = 48
SURVEY_INTERVAL_S = 30.0
UPDATE_CHANCE = 0.5
LEAST_BUDGET = 1e-3
"""A slice with so few users that it is guaranteed nothing can still bid."""

HOTSPOT_MAPS: dict[Population, tuple[int | None, ...]] = {
    "clustered": (0, 1, None, None),
    "uniform": (None, None, None, None),
    "aligned": (0, 0, 0, 0),
    "orthogonal": (0, 1, 2, 3),
    "mixed": (0, 1, None, None),
}
"""Which SLAW map each slice's users follow. None is random waypoint."""


@dataclass(frozen=True)
class World:
    """One episode. Users of a slice who share a cell and an MCS are alike, so they are counted."""

    users: np.ndarray
    """Period × slice × cell × MCS, fastest MCS first."""
    guarantees: np.ndarray
    """s_b^v, slice × cell."""
    budgets: np.ndarray
    """s^v."""
    reservations: np.ndarray
    """ŝ_b^v of the reservation benchmark, slice × cell."""
    scaled_cells: int
    """At how many cells the guarantees had to be scaled down."""
    awake: np.ndarray
    """Period × round × slice: who bids under asynchronous updates."""
    positions_m: list[np.ndarray]
    """Per slice, period × user × (x, y)."""
    links: list[np.ndarray]
    """Per slice, period × user: the index into cell × MCS, or one past its end when idle."""


class Deployment:
    """The network and its radio map, which every episode shares."""

    def __init__(self, config: BiddingConfig) -> None:
        self.config = config
        self.cells = len(config.topology.cells) if config.topology else 3 * config.sites
        if self.cells > MOST_CELLS:
            raise ValueError(f"topology: {self.cells} cells, but at most {MOST_CELLS} can bid")
        scale = self.cells / (3 * config.sites)
        users = np.where(GUARANTEED, config.guaranteed_users, config.elastic_users)
        self.planned = np.maximum(np.rint(users * scale), 1).astype(int)
        """The users per slice that guarantees are dimensioned for, whatever the `load`."""
        self.population = np.maximum(np.rint(users * scale * config.load), 1).astype(int)
        self.elastic_share = config.elastic_share * scale
        self._check_size()
        if config.trace:
            config.trace.require(self._trace_rows(config.trace), "one episode")

        bandwidth_mhz = np.full(self.cells, config.bandwidth_mhz)
        if config.topology:
            network = within_radio_range(config.topology)
            bandwidth_mhz = network.resource("bandwidth_mhz", bandwidth_mhz, network.cells)
            if (bandwidth_mhz <= 0).any():
                raise ValueError("topology: every cell needs a bandwidth_mhz above 0")
        else:
            network = hexagons(config.sites, config.site_spacing_m)
        self.area = ServiceArea(network, bandwidth_mhz, config.shadowing_db)
        self.rate_mbps = self.area.rate_mbps
        """c_u, cell × MCS."""
        self.demand = config.minimum_rate_mbps / self.rate_mbps
        """Cell × MCS: the fraction of the cell that a user takes at the minimum rate."""
        self.need = GUARANTEED[:, None, None] * self.demand
        """γ_u / c_u, slice × cell × MCS."""

    def _check_size(self) -> None:
        walkers = self.population.sum() * (TRACE_PEAK if self.config.trace else 1)
        each_period = walkers + len(SLICES) * self.cells * len(MCS_EFFICIENCY) // 4
        if max(self.config.periods, SURVEY_SAMPLES) * each_period > MOST_RECORDS:
            raise ValueError(
                f"periods: {self.config.periods} periods of {walkers} users in {self.cells} cells "
                "are too many to hold; lower periods, load or the numbers of users"
            )

    def draw(self, rng: np.random.Generator, split: Split) -> World:
        config = self.config
        samples = config.periods + 1
        layout = HOTSPOT_MAPS[config.population]
        maps = {
            index: self.area.hotspots(rng) for index in dict.fromkeys(layout) if index is not None
        }
        hotspots = [None if index is None else maps[index] for index in layout]

        guarantees = np.zeros((len(SLICES), self.cells))
        for v in np.flatnonzero(GUARANTEED):
            mean_users = self._survey(rng, hotspots[v], self.planned[v])
            guarantees[v] = dimension_shares(mean_users, self.need[v], config.outage_target)
        overbooking = guarantees.sum(axis=0) / config.guarantee_limit
        guarantees /= np.maximum(overbooking, 1)
        room = np.maximum(1 - guarantees.sum(axis=0), 0) / (~GUARANTEED).sum()
        elastic = balanced_reservation(room, self.elastic_share)
        budgets = np.where(GUARANTEED, guarantees.sum(axis=1), self.elastic_share)

        activity = self._activity(rng, config.trace, split) if config.trace else None
        walkers = self.population * (1 if activity is None else TRACE_PEAK)
        positions_m = [
            self.area.tracks(rng, spots, count, samples, config.period_s, config.speed_mps)
            for spots, count in zip(hotspots, walkers, strict=True)
        ]
        links = [self._links(rng, tracks, activity) for tracks in positions_m]
        return World(
            users=np.stack([self.area.count(slice_links) for slice_links in links], axis=1),
            guarantees=guarantees,
            budgets=np.maximum(budgets, LEAST_BUDGET),
            reservations=np.where(GUARANTEED[:, None], guarantees, elastic),
            scaled_cells=int((overbooking > 1).sum()),
            awake=rng.random((samples, config.rounds, len(SLICES))) < UPDATE_CHANCE,
            positions_m=positions_m,
            links=links,
        )

    def _survey(
        self, rng: np.random.Generator, hotspots: Hotspots | None, users: int
    ) -> np.ndarray:
        """Mean users by cell and MCS. Other users walk for it, so it betrays no future."""
        tracks = self.area.tracks(
            rng, hotspots, users, SURVEY_SAMPLES, SURVEY_INTERVAL_S, self.config.speed_mps
        )
        mean_users = self.area.count(self.area.links(rng, tracks)).mean(axis=0)
        if trace := self.config.trace:
            usual = relative_traffic(trace, trace.training_values(), self.cells).mean(axis=0)
            mean_users *= usual[:, None]
        return mean_users

    def _links(
        self, rng: np.random.Generator, tracks: np.ndarray, activity: np.ndarray | None
    ) -> np.ndarray:
        links = self.area.links(rng, tracks)
        if activity is not None:
            self.area.make_idle(links, TRACE_PEAK * rng.random(tracks.shape[1]), activity)
        return links

    def _trace_rows(self, trace: Trace) -> int:
        return int(self.config.periods * self.config.period_s / trace.step_s) + 1

    def _activity(self, rng: np.random.Generator, trace: Trace, split: Split) -> np.ndarray:
        """Period × cell: the number of active users relative to the usual."""
        start = trace.draw_start(rng, split, self._trace_rows(trace))
        elapsed = np.arange(self.config.periods + 1) * self.config.period_s / trace.step_s
        return relative_traffic(trace, trace.values[start + elapsed.astype(int)], self.cells)
