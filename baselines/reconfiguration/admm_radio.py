"""Algorithm 4: the nearest rate and bandwidth that satisfy (22), which is (49) for one downlink."""

import math

import numpy as np

from slicegym.support.kernels import kernel

ARC_POINTS = 400


@kernel(inline="always", error_model="numpy")
def onto_cone(
    rate: float, band: float, rate_weight: float, band_weight: float, efficiency: float
) -> tuple[float, float]:
    """The closed form for Rayleigh fading, whose region is `0 ≤ rate ≤ efficiency · band`."""
    if rate <= efficiency * band or rate <= 0:
        return max(rate, 0.0), max(band, 0.0)
    along = rate_weight * efficiency * rate + band_weight * band
    band = max(along / (rate_weight * efficiency**2 + band_weight), 0.0)
    return efficiency * band, band


@kernel(error_model="numpy")
def by_level_sets(
    rate: float,
    band: float,
    rate_weight: float,
    band_weight: float,
    border_rates: np.ndarray,
    border_bands: np.ndarray,
) -> tuple[float, float]:
    """The search for any channel, whose border gives the least bandwidth that each rate needs.

    It bisects on the level of the objective, walking each level set from its top to its left.
    """
    best = (max(rate, 0.0), max(band, 0.0))
    if best[1] >= _needed(best[0], border_rates, border_bands):
        return best
    best = (0.0, best[1])
    low, high = 0.0, math.sqrt(rate_weight * rate**2 + band_weight * min(band, 0.0) ** 2)
    for _ in range(30):
        radius, most_room = (low + high) / 2, -1.0
        for i in range(ARC_POINTS + 1):
            angle = i / ARC_POINTS * math.pi / 2
            at_rate = max(rate - radius * math.sin(angle) / math.sqrt(rate_weight), 0.0)
            at_band = band + radius * math.cos(angle) / math.sqrt(band_weight)
            room = at_band - _needed(at_rate, border_rates, border_bands)
            if room >= max(most_room, 0.0):
                most_room, best = room, (at_rate, at_band)
        low, high = (low, radius) if most_room >= 0 else (radius, high)
    return best


@kernel(inline="always", error_model="numpy")
def _needed(rate: float, rates: np.ndarray, bands: np.ndarray) -> float:
    i = 1
    while i < len(rates) - 1 and rates[i] < rate:
        i += 1
    return bands[i] + (rate - rates[i]) * (bands[i] - bands[i - 1]) / (rates[i] - rates[i - 1])
