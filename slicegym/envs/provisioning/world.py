"""Users in space and time, and the forecasts of them. No action has a part in any of it."""

from typing import NamedTuple

import numpy as np

from ...network import Trace
from ...network.radio.coverage import Coverage
from ...network.traffic import autoregressive, lognormal_factor, regimes
from ...seeds import Split
from ...support.kernels import kernel
from .config import ProvisioningConfig
from .substrate import Substrate

HISTORY_HOURS = 2
"""Drawn before the first step, so that it has a past to look at."""
POINTS_PER_GNB = 32
"""Draws from the clusters that stand for their density when users are assigned to gNBs."""
QUIETEST_LEVEL = 0.01
HOURS_DRAWN_AT_ONCE = 9


class Ground:
    """The area that users are in, and the gNB that serves each spot of it."""

    def __init__(self, substrate: Substrate) -> None:
        self.coverage = Coverage(substrate.network)
        self.gnbs = len(substrate.blocks)
        sites_m = substrate.network.position_m[substrate.network.cells]
        margin_m = self.coverage.spacing_m / 2
        around_m = np.array([sites_m.min(axis=0) - margin_m, sites_m.max(axis=0) + margin_m])
        self.corner_m, far_corner_m = around_m if substrate.area_m is None else substrate.area_m
        self.size_m = far_corner_m - self.corner_m

    def counts(self, positions_m: np.ndarray) -> np.ndarray:
        """The users at each gNB, from positions as ... × user × 2."""
        cells = self.coverage.cell_of(positions_m).reshape(-1, positions_m.shape[-2])
        bins = cells + self.gnbs * np.arange(len(cells))[:, None]
        counts = np.bincount(bins.ravel(), minlength=len(cells) * self.gnbs)
        return counts.reshape(*positions_m.shape[:-2], self.gnbs)


class Hour(NamedTuple):
    """One macro-slot. All but `users` is known before it starts."""

    forecast: np.ndarray
    """Mean users per slice."""
    survey_m: np.ndarray
    """Slice × user × 2: positions drawn from this hour's density."""
    shares: np.ndarray
    """Slice × gNB: where the surveyed users are."""
    users: np.ndarray
    """Minute × slice × gNB."""


class World:
    """Gives the hours in order, one at each call of `next_hour`."""

    def __init__(
        self, config: ProvisioningConfig, ground: Ground, rng: np.random.Generator, split: Split
    ) -> None:
        self.config, self.ground, self.rng = config, ground, rng
        # One more than is played, for the observation that follows the last step.
        shape = (HISTORY_HOURS + config.hours + 1, len(config.slices))
        if config.trace is None:
            drift = autoregressive(rng, shape, config.drift_correlation)
            level = lognormal_factor(drift, config.drift_sigma)
        else:
            level = _traced_levels(config.trace, shape, rng, split)
        self.mean_users = level * [config.load * service.users for service in config.slices]
        error = autoregressive(rng, shape, config.forecast_correlation)
        self.forecast = self.mean_users / lognormal_factor(error, config.forecast_sigma)
        regime = regimes(rng, shape, config.burstiness_hours)
        self.burstiness = config.burstiness * lognormal_factor(regime, config.burstiness_sigma)
        self._drawn = 0
        self._ready: list[Hour] = []

    def next_hour(self) -> Hour:
        if not self._ready:
            self._ready = self._draw(slice(self._drawn, self._drawn + HOURS_DRAWN_AT_ONCE))
            self._drawn += HOURS_DRAWN_AT_ONCE
        return self._ready.pop(0)

    def _draw(self, hours: slice) -> list[Hour]:
        config, ground, rng = self.config, self.ground, self.rng
        mean_users = self.mean_users[hours]
        surveyed, points = config.survey_users, POINTS_PER_GNB * ground.gnbs
        clusters = rng.poisson(config.clusters_per_gnb * ground.gnbs, mean_users.size).clip(1)
        positions_m = matern_clusters(
            rng.random((mean_users.size, clusters.max(), 2)),
            clusters,
            rng.random((mean_users.size, surveyed + points, 3)),
            config.cluster_radius * ground.coverage.spacing_m,
            ground.corner_m,
            ground.size_m,
        ).reshape(*mean_users.shape, -1, 2)
        survey_m = positions_m[:, :, :surveyed]
        density = ground.counts(positions_m[:, :, surveyed:]) / points
        variance = np.maximum(self.burstiness[hours, None] ** 2, 1e-12)
        size = (len(mean_users), config.minutes, len(config.slices))
        intensity = mean_users[:, None] * variance * rng.standard_gamma(1 / variance, size)
        users = rng.poisson(intensity[..., None] * density[:, None])
        shares = ground.counts(survey_m) / surveyed
        return list(map(Hour, self.forecast[hours], survey_m, shares, users))


@kernel
def matern_clusters(
    centres: np.ndarray,
    clusters: np.ndarray,
    uniform: np.ndarray,
    radius_m: float,
    corner_m: np.ndarray,
    size_m: np.ndarray,
) -> np.ndarray:
    """Points spread evenly over discs round each row's first `clusters` centres.

    `centres` and `uniform` hold draws from [0, 1). Discs wrap round the area's edges, so that no
    part of it is favoured.
    """
    positions_m = np.empty((uniform.shape[0], uniform.shape[1], 2))
    for k, i in np.ndindex(uniform.shape[:2]):
        cluster = int(uniform[k, i, 0] * clusters[k])
        distance_m, angle = radius_m * np.sqrt(uniform[k, i, 1]), 2 * np.pi * uniform[k, i, 2]
        for axis, along in enumerate((np.cos(angle), np.sin(angle))):
            share = centres[k, cluster, axis] + distance_m * along / size_m[axis]
            positions_m[k, i, axis] = corner_m[axis] + size_m[axis] * (share - np.floor(share))
    return positions_m


def rows_per_hour(trace: Trace) -> int:
    return max(1, round(3600 / trace.step_s))


def _traced_levels(
    trace: Trace, shape: tuple[int, int], rng: np.random.Generator, split: Split
) -> np.ndarray:
    """Hour × slice, as multiples of the training mean. Slices take the columns in turn."""
    hours, slices, rows = shape[0] - 1, shape[1], rows_per_hour(trace)
    first = trace.draw_start(rng, split, hours * rows)
    owns = trace.dealt(slices)
    levels = trace.means(first, hours, rows) @ owns / (trace.training_values().mean(axis=0) @ owns)
    return np.maximum(np.vstack([levels, levels[-1]]), QUIETEST_LEVEL)
