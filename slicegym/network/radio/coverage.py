"""The ground that a network's cells cover, as a raster that positions are looked up in."""

import numpy as np

from ...support.kernels import kernel
from ..graph import Network

LONE_SITE_SPACING_M = 500.0


class Coverage:
    """Square pixels over the cells' surroundings, with the geometrically nearest cell of each."""

    def __init__(self, network: Network, pixels_a_side: int = 128) -> None:
        sites_m = network.position_m[network.cells]
        self.spacing_m = _site_spacing(sites_m)
        """The typical distance between neighbouring sites."""
        bearing = np.radians(network.azimuth_deg)
        heading = np.nan_to_num(np.column_stack([np.cos(bearing), np.sin(bearing)]))
        self.cell_centres_m = sites_m + heading * self.spacing_m / 3

        self.origin_m = sites_m.min(axis=0) - self.spacing_m
        self.pixel_m = (np.ptp(sites_m, axis=0).max() + 2 * self.spacing_m) / pixels_a_side
        self.side = pixels_a_side
        grid = np.mgrid[:pixels_a_side, :pixels_a_side].reshape(2, -1).T
        self.pixels_m = self.origin_m + (grid + 0.5) * self.pixel_m
        """The centre of each pixel."""
        self.nearest_cell, distance_m = _nearest(self.pixels_m, self.cell_centres_m)
        self.covered = distance_m <= self.spacing_m * np.where(heading.any(), 1 / 3, 0.6)
        """Whether each pixel lies within a cell's radius."""

    def pixel_of(self, positions_m: np.ndarray) -> np.ndarray:
        """The pixel under each position, or the nearest one on the raster's edge."""
        flat = _pixel_of(positions_m.reshape(-1, 2), self.origin_m, self.pixel_m, self.side)
        return flat.reshape(positions_m.shape[:-1])

    def cell_of(self, positions_m: np.ndarray) -> np.ndarray:
        return self.nearest_cell[self.pixel_of(positions_m)]


def _site_spacing(positions_m: np.ndarray) -> float:
    sites = np.unique(positions_m, axis=0)
    if len(sites) == 1:
        return LONE_SITE_SPACING_M
    return float(np.median([np.partition(np.hypot(*(sites - s).T), 1)[1] for s in sites]))


@kernel
def _nearest(points: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    index = np.zeros(len(points), np.int64)
    best = np.full(len(points), np.inf)
    for i in range(len(points)):
        for c in range(len(centres)):
            square = (points[i, 0] - centres[c, 0]) ** 2 + (points[i, 1] - centres[c, 1]) ** 2
            if square < best[i]:
                index[i], best[i] = c, square
    return index, np.sqrt(best)


@kernel
def _pixel_of(points: np.ndarray, origin: np.ndarray, pixel_m: float, side: int) -> np.ndarray:
    pixels = np.empty(len(points), np.int64)
    for i in range(len(points)):
        column = min(max(int((points[i, 0] - origin[0]) / pixel_m), 0), side - 1)
        row = min(max(int((points[i, 1] - origin[1]) / pixel_m), 0), side - 1)
        pixels[i] = column * side + row
    return pixels
