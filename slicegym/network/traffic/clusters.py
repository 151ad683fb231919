"""Users in hot spots: a Matérn cluster process over the ground that a network covers."""

from math import prod

import numpy as np

from ...support.kernels import kernel
from ..graph import Network
from ..radio.coverage import Coverage

BEARINGS = np.exp(2j * np.pi * np.arange(256) / 256)


class Ground:
    """The area that users are in, and the cell that serves each spot of it.

    `area_m` holds two opposite corners. Without it, the area is the rectangle round the cells.
    """

    def __init__(self, network: Network, area_m: np.ndarray | None = None) -> None:
        self.coverage = Coverage(network)
        self.gnbs = len(network.cells)
        sites_m = network.position_m[network.cells]
        margin_m = self.coverage.spacing_m / 2
        around_m = np.array([sites_m.min(axis=0) - margin_m, sites_m.max(axis=0) + margin_m])
        self.corner_m, far_corner_m = around_m if area_m is None else area_m
        self.size_m = far_corner_m - self.corner_m

    def counts(self, positions_m: np.ndarray) -> np.ndarray:
        """The users at each cell, from positions as ... × user × 2."""
        *groups, users, _ = positions_m.shape
        pixels = self.coverage.pixel_of(np.ascontiguousarray(positions_m))
        counts = _count(pixels.reshape(prod(groups), users), self.coverage.nearest_cell, self.gnbs)
        return counts.reshape(*groups, self.gnbs)

    def area_shares(self) -> np.ndarray:
        """Each cell's share of the area, and so of the users in the long run."""
        side = self.coverage.side
        grid = (np.mgrid[:side, :side].reshape(2, -1).T + 0.5) / side
        return self.counts(self.corner_m + self.size_m * grid) / side**2

    def clustered(
        self, rng: np.random.Generator, groups: int, points: int, clusters: float, radius: float
    ) -> np.ndarray:
        """Group × point × 2: positions, round a Poisson number of clusters for each group.

        `clusters` is their mean for each cell, and `radius` is in distances between sites.
        """
        drawn = rng.poisson(clusters * self.gnbs, groups).clip(1)
        return matern_clusters(
            rng.random((groups, drawn.max(), 2)),
            drawn,
            rng.random((groups, points, 3)),
            radius * self.coverage.spacing_m,
            self.corner_m,
            self.size_m,
        )


@kernel
def _count(pixels: np.ndarray, cell_at: np.ndarray, cells: int) -> np.ndarray:
    counts = np.zeros((len(pixels), cells), np.int64)
    for group in range(len(pixels)):
        for user in range(pixels.shape[1]):
            counts[group, cell_at[pixels[group, user]]] += 1
    return counts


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
    for k in range(uniform.shape[0]):
        for i in range(uniform.shape[1]):
            cluster = int(uniform[k, i, 0] * clusters[k])
            offset_m = radius_m * np.sqrt(uniform[k, i, 1]) * _heading(uniform[k, i, 2])
            for axis in range(2):
                along_m = offset_m.imag if axis else offset_m.real
                share = centres[k, cluster, axis] + along_m / size_m[axis]
                positions_m[k, i, axis] = corner_m[axis] + size_m[axis] * (share - np.floor(share))
    return positions_m


@kernel(inline="always")
def _heading(turn: float) -> complex:
    """exp(2πi × `turn`) to rounding error, by a table and a series, which beat libm."""
    bearing = int(turn * len(BEARINGS))
    angle = 2 * np.pi * (turn - bearing / len(BEARINGS))
    square = angle * angle
    cos = 1 - square * (1 / 2 - square * (1 / 24 - square * (1 / 720)))
    sin = angle * (1 - square * (1 / 6 - square * (1 / 120 - square * (1 / 5040))))
    return BEARINGS[bearing] * complex(cos, sin)
