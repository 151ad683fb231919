"""How users move: SLAW (Lee et al., 2012) and random waypoint. Tracks are time × user × (x, y)."""

from dataclasses import dataclass

import numpy as np

from ..support.kernels import kernel

CLUSTERS_PER_TRIP = 4
WAYPOINTS_PER_VISIT = 3
PAUSE_TAIL = 1.5


@dataclass(frozen=True)
class Hotspots:
    """SLAW's map: clusters of waypoints, and how strongly each cluster draws users."""

    waypoints_m: np.ndarray
    """Cluster × waypoint × (x, y)."""
    popularity: np.ndarray


def scatter_hotspots(
    rng: np.random.Generator,
    centres_m: np.ndarray,
    radius_m: float,
    waypoints: int = 16,
    popularity_sigma: float = 0.5,
) -> Hotspots:
    """Self-similar waypoints in a square of half-side `radius_m` around each centre.

    A multiplicative cascade places them: each waypoint falls into one quarter of its square, then
    into one quarter of that, and so on, by uneven odds that its cluster draws for each level.
    """
    levels = 5
    odds = rng.dirichlet(np.ones(4), (len(centres_m), levels))
    offset = _cascade(odds, rng.random((len(centres_m), waypoints, levels)))
    popularity = rng.lognormal(0, popularity_sigma, len(centres_m))
    return Hotspots(centres_m[:, None] + radius_m * offset, popularity / popularity.sum())


@kernel
def _cascade(odds: np.ndarray, draws: np.ndarray) -> np.ndarray:
    clusters, waypoints, levels = draws.shape
    offset = np.zeros((clusters, waypoints, 2))
    for cluster, waypoint in np.ndindex(clusters, waypoints):
        side = 1.0
        for level in range(levels):
            quarter, below = 0, 0.0
            for i in range(3):
                below += odds[cluster, level, i]
                quarter += draws[cluster, waypoint, level] > below
            offset[cluster, waypoint, 0] += side * (quarter % 2 - 0.5)
            offset[cluster, waypoint, 1] += side * (quarter // 2 - 0.5)
            side /= 2
    return offset


def slaw_tracks(
    rng: np.random.Generator,
    hotspots: Hotspots,
    users: int,
    samples: int,
    interval_s: float,
    speed_mps: float = 1.5,
    pause_s: tuple[float, float] = (30.0, 3600.0),
    distance_exponent: float = 3.0,
) -> np.ndarray:
    """Users who tour a few clusters each, by least-action trip planning.

    A trip visits some waypoints of each of the user's clusters, choosing the next with odds of
    distance ** -`distance_exponent` (α_SLAW), and pausing at each for a Pareto time truncated to
    `pause_s`. After each trip, one of the clusters is drawn anew.
    """
    tracks = np.empty((samples, users, 2))
    _walk_slaw(
        rng,
        tracks,
        hotspots.waypoints_m,
        np.cumsum(hotspots.popularity) / hotspots.popularity.sum(),
        float(interval_s),
        float(speed_mps),
        (float(pause_s[0]), float(pause_s[1])),
        float(distance_exponent),
    )
    return tracks


def random_waypoint_tracks(
    rng: np.random.Generator,
    destinations_m: np.ndarray,
    users: int,
    samples: int,
    interval_s: float,
    speed_mps: float = 1.5,
    pause_s: float = 0.0,
) -> np.ndarray:
    """Users who walk straight from one uniformly drawn row of `destinations_m` to the next."""
    tracks = np.empty((samples, users, 2))
    _walk_random(rng, tracks, destinations_m, float(interval_s), float(speed_mps), float(pause_s))
    return tracks


@kernel(inline="always")
def _record_leg(
    tracks: np.ndarray,
    user: int,
    sample: int,
    interval_s: float,
    clock_s: float,
    leg: tuple[float, float, float, float],
    speed_mps: float,
    pause_s: float,
) -> tuple[int, float]:
    """Write the samples within one flight and its pause. Return the next sample and the time."""
    x, y, to_x, to_y = leg
    flight_s = max(np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2), 1.0) / speed_mps
    end_s = clock_s + flight_s + pause_s
    while sample < len(tracks) and sample * interval_s < end_s:
        done = min((sample * interval_s - clock_s) / flight_s, 1.0)
        tracks[sample, user, 0] = x + done * (to_x - x)
        tracks[sample, user, 1] = y + done * (to_y - y)
        sample += 1
    return sample, end_s


@kernel(fastmath=True, inline="always")
def _least_action_choice(
    trip: np.ndarray, left: int, x: float, y: float, exponent: float, odds: np.ndarray, draw: float
) -> int:
    total = 0.0
    for i in range(left):
        square = max((trip[i, 0] - x) ** 2 + (trip[i, 1] - y) ** 2, 1.0)
        # The usual exponent avoids a general power, which would dominate a reset.
        total += 1 / (square * np.sqrt(square)) if exponent == 3 else square ** (-exponent / 2)
        odds[i] = total
    choice = 0
    while choice < left - 1 and odds[choice] < draw * total:
        choice += 1
    return choice


@kernel(fastmath=True)
def _walk_slaw(
    rng: np.random.Generator,
    tracks: np.ndarray,
    waypoints: np.ndarray,
    cumulative_popularity: np.ndarray,
    interval_s: float,
    speed_mps: float,
    pause_s: tuple[float, float],
    exponent: float,
) -> None:
    clusters = np.empty(CLUSTERS_PER_TRIP, np.int64)
    trip = np.empty((CLUSTERS_PER_TRIP * WAYPOINTS_PER_VISIT, 2))
    odds = np.empty(len(trip))
    quantiles = (np.arange(1024) + 0.5) / 1024 * (1 - (pause_s[0] / pause_s[1]) ** PAUSE_TAIL)
    pauses = pause_s[0] * (1 - quantiles) ** (-1 / PAUSE_TAIL)
    for user in range(tracks.shape[1]):
        for i in range(CLUSTERS_PER_TRIP):
            clusters[i] = np.searchsorted(cumulative_popularity, rng.random())
        x, y = waypoints[clusters[0], 0]
        # Start in the past, so that users do not all set off together at time zero.
        sample, left, clock_s = 0, 0, -20 * pause_s[0] * rng.random()
        while sample < len(tracks):
            if left == 0:
                replaced = int(rng.random() * CLUSTERS_PER_TRIP)
                clusters[replaced] = np.searchsorted(cumulative_popularity, rng.random())
                left = len(trip)
                for i in range(left):
                    cluster = clusters[i % CLUSTERS_PER_TRIP]
                    point = int(rng.random() * waypoints.shape[1])
                    trip[i, 0], trip[i, 1] = waypoints[cluster, point]
            choice = _least_action_choice(trip, left, x, y, exponent, odds, rng.random())
            leg = (x, y, trip[choice, 0], trip[choice, 1])
            pause = pauses[int(rng.random() * len(pauses))]
            sample, clock_s = _record_leg(
                tracks, user, sample, interval_s, clock_s, leg, speed_mps, pause
            )
            x, y = leg[2], leg[3]
            left -= 1
            trip[choice, 0], trip[choice, 1] = trip[left, 0], trip[left, 1]


@kernel
def _walk_random(
    rng: np.random.Generator,
    tracks: np.ndarray,
    destinations: np.ndarray,
    interval_s: float,
    speed_mps: float,
    pause_s: float,
) -> None:
    # A few flights before time zero bring users near the model's stationary density.
    warm_up_s = 3 * (destinations.max() - destinations.min()) / speed_mps
    for user in range(tracks.shape[1]):
        x, y = destinations[int(rng.random() * len(destinations))]
        sample, clock_s = 0, -warm_up_s
        while sample < len(tracks):
            to_x, to_y = destinations[int(rng.random() * len(destinations))]
            sample, clock_s = _record_leg(
                tracks, user, sample, interval_s, clock_s, (x, y, to_x, to_y), speed_mps, pause_s
            )
            x, y = to_x, to_y
