"""Drawing arrivals and channels. Nothing here sees an action."""

import numpy as np

from ...network.radio.fading import draw_rates, start_channel
from ...network.traffic.arrivals import draw_arrivals, draw_level, start_level, start_source
from ...support.kernels import kernel
from .records import World


@kernel
def draw_period(
    terms: np.ndarray, world: World, copy: int, first: bool, packets: np.ndarray, rates: np.ndarray
) -> None:
    """Fill `packets` (user × slot) and `rates` (user × span) with one copy's next period."""
    sources, levels, channels, _, volumes = world
    for index in range(len(terms)):
        if first:
            start_level(levels[copy, index])
        factor = draw_level(levels[copy, index], volumes)
        for user in range(terms[index].first_user, terms[index].end_user):
            if first:
                start_source(sources[copy, user])
                start_channel(channels[copy, user])
            draw_arrivals(sources[copy, user], factor, volumes, packets[user])
            draw_rates(channels[copy, user], rates[user])


@kernel
def follow(world: World, copy: int, leader: int) -> None:
    """Bring a copy's world to where another copy's is."""
    sources, levels, channels, _, _ = world
    for user in range(sources.shape[1]):
        sources[copy, user] = sources[leader, user]
        channels[copy, user] = channels[leader, user]
    for index in range(levels.shape[1]):
        levels[copy, index] = levels[leader, index]
