"""Where the cells stand, and their radio map. The environments of one process share both."""

import warnings
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ..builders import hexagonal_ran
from ..graph import DefaultsWarning, Network
from .coverage import Coverage
from .sinr import Radio, RadioMap

WIDEST_SPACING_M = 5000.0
SHRUNK_SPACING_M = 500.0
WIDEST_GAP = 4
"""In site spacings, of a map that had to be closed up. Sites that far apart barely interfere."""

hexagons = lru_cache(maxsize=4)(hexagonal_ran)


def mappable(network: Network) -> Network:
    """`network`, redrawn with a warning where a radio map could not show it.

    Cells too far apart to cover the ground between them are drawn closer. And if a few lie so far
    from the rest that a pixel would hold several sites, the empty bands between them are cut.
    """
    spacing_m = Coverage(network, 1).spacing_m
    positions_m = network.position_m
    if spacing_m > WIDEST_SPACING_M:
        _warn(
            f"its cells are {spacing_m / 1000:.0f} km apart, beyond radio range; "
            f"shrinking the map to put them {SHRUNK_SPACING_M:g} m apart"
        )
        positions_m, spacing_m = positions_m * (SHRUNK_SPACING_M / spacing_m), SHRUNK_SPACING_M
    span = np.ptp(positions_m[network.cells], axis=0).max() / spacing_m
    if span > _pixels_a_side(network):
        _warn(
            f"its cells span {span:.0f} times their usual spacing, too much for one radio map; "
            f"narrowing the empty bands between them to {WIDEST_GAP} spacings"
        )
        positions_m = np.column_stack(
            [_closed_up(axis, network.cells, WIDEST_GAP * spacing_m) for axis in positions_m.T]
        )
    if positions_m is network.position_m:
        return network
    graph = network.graph.copy()
    for node, (x_m, y_m) in zip(network.nodes, positions_m, strict=True):
        graph.add_node(node, x_m=x_m, y_m=y_m)
    return Network(graph, network.notes)


def _warn(message: str) -> None:
    warnings.warn(f"topology: {message}", DefaultsWarning, stacklevel=3)


def _closed_up(coordinates_m: np.ndarray, cells: np.ndarray, widest_m: float) -> np.ndarray:
    before_m = np.unique(coordinates_m[cells])
    after_m = np.append(0, np.minimum(np.diff(before_m), widest_m).cumsum())
    return np.interp(coordinates_m, before_m, after_m)


def _pixels_a_side(network: Network) -> int:
    return max(64, round(17 * np.sqrt(len(network.cells))))


def radio_map(network: Network, shadowing_db: float) -> RadioMap:
    """It is drawn once for each geometry, so a copy or a redrawing of a network finds it again."""
    geometry = network.position_m[network.cells].tobytes() + network.azimuth_deg.tobytes()
    return _draw_map(_Sites(geometry, network), shadowing_db)


@dataclass(frozen=True)
class _Sites:
    geometry: bytes
    network: Network = field(compare=False)


@lru_cache(maxsize=4)
def _draw_map(sites: _Sites, shadowing_db: float) -> RadioMap:
    coverage = Coverage(sites.network, _pixels_a_side(sites.network))
    return RadioMap(sites.network, coverage, Radio(shadowing_db=shadowing_db))
