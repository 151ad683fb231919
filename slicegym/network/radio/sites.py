"""Where the cells stand, and their radio map. The environments of one process share both."""

import warnings
from functools import lru_cache

import numpy as np

from ..builders import hexagonal_ran
from ..graph import DefaultsWarning, Network
from .coverage import Coverage
from .sinr import Radio, RadioMap

WIDEST_SPACING_M = 5000.0
SHRUNK_SPACING_M = 500.0

hexagons = lru_cache(maxsize=4)(hexagonal_ran)
"""Returns the same network each time, so that `radio_map` finds its map again."""


def within_radio_range(network: Network) -> Network:
    """`network`, drawn smaller if its cells are too far apart to cover the ground between them."""
    spacing_m = Coverage(network, 1).spacing_m
    if spacing_m <= WIDEST_SPACING_M:
        return network
    warnings.warn(
        f"topology: its cells are {spacing_m / 1000:.0f} km apart, beyond radio range; "
        f"shrinking the map to put them {SHRUNK_SPACING_M:g} m apart",
        DefaultsWarning,
        stacklevel=2,
    )
    graph = network.graph.copy()
    for _, attributes in graph.nodes(data=True):
        for axis in ("x_m", "y_m"):
            attributes[axis] *= SHRUNK_SPACING_M / spacing_m
    return Network(graph, network.notes)


@lru_cache(maxsize=4)
def radio_map(network: Network, shadowing_db: float) -> RadioMap:
    pixels_a_side = max(64, round(17 * np.sqrt(len(network.cells))))
    return RadioMap(network, Coverage(network, pixels_a_side), Radio(shadowing_db=shadowing_db))
