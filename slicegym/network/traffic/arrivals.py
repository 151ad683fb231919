"""Packet arrivals, slot by slot: renewal processes, sessions, storms and replayed traces.

A source counts down to its next arrival in units of its mean gap, so its rate may change from
one period to the next. Traces are read from `volumes`, their running totals at each row's start.
"""

import numpy as np

from ...support.kernels import kernel
from ..streams import Record, record, uniform

POISSON, PERIODIC, PARETO, REPLAY = range(4)

SOURCE = record(
    law=int,
    burst_packets=int,  # The packets that one arrival brings.
    active_rate=float,  # Arrivals a slot, in a session and out of one.
    idle_rate=float,
    start_chance=float,  # That a session starts or stops, each period.
    stop_chance=float,
    pareto_shape=float,
    pareto_mass=float,  # What truncation keeps of the whole law.
    shortest_gap=float,
    rows_per_slot=float,
    stream=np.uint64,
    active=bool,
    countdown=float,
    row=float,
)
"""One user's traffic."""

LEVEL = record(
    storm_chance=float,  # That a storm follows a calm period.
    storm_periods=int,
    storm_gain=float,  # What a storm adds on average, as a multiple of the calm rate.
    rows_per_period=float,  # 0 without a trace.
    stream=np.uint64,
    storm_left=int,
    row=float,
)
"""A factor on the rates of a group of sources."""


def truncated_pareto(shape: float, spread: float) -> tuple[float, float]:
    """`pareto_mass` and `shortest_gap` for gaps of mean 1, the longest `spread` times the least."""
    mass = 1 - spread**-shape
    return mass, mass * (shape - 1) / shape / (1 - spread ** (1 - shape))


def mean_packets_per_slot(sources: np.ndarray, level: Record) -> float:
    """The long-run mean of a group of sources under one level."""
    active = sources["start_chance"] / (sources["start_chance"] + sources["stop_chance"])
    rates = active * sources["active_rate"] + (1 - active) * sources["idle_rate"]
    odds = level.storm_chance * level.storm_periods
    return float(rates @ sources["burst_packets"] * (1 + level.storm_gain * odds / (1 + odds)))


@kernel
def start_source(source: Record) -> None:
    """Begin at a random moment of its life."""
    source.active = (
        uniform(source) * (source.start_chance + source.stop_chance) < source.start_chance
    )
    source.countdown = _gap(source) * (1.0 if source.law == POISSON else uniform(source))


@kernel
def start_level(level: Record) -> None:
    odds = level.storm_chance * level.storm_periods
    stormy = uniform(level) * (1 + odds) < odds
    level.storm_left = 1 + int(uniform(level) * level.storm_periods) if stormy else 0


@kernel
def draw_level(level: Record, volumes: np.ndarray) -> float:
    """The next period's factor: the trace's mean over it, times the storm's."""
    factor = 1.0
    if level.rows_per_period:
        factor = _read(level, level.rows_per_period, volumes) / level.rows_per_period
    if level.storm_left:
        periods = level.storm_periods
        age = periods - level.storm_left
        density = periods * (_beta_3_4((age + 1) / periods) - _beta_3_4(age / periods))
        factor *= 1 + level.storm_gain * density
        level.storm_left -= 1
    elif uniform(level) < level.storm_chance:
        level.storm_left = level.storm_periods
    return factor


@kernel(error_model="numpy")
def draw_arrivals(source: Record, factor: float, volumes: np.ndarray, packets: np.ndarray) -> None:
    """Fill `packets` with what arrives in each slot of the next period."""
    slots = len(packets)
    if source.law == REPLAY:
        for slot in range(slots):
            source.countdown -= factor * _read(source, source.rows_per_slot, volumes)
            packets[slot] = max(int(np.ceil(-source.countdown)), 0)
            source.countdown += packets[slot]
        return
    if uniform(source) < (source.stop_chance if source.active else source.start_chance):
        source.active = not source.active
    rate = factor * (source.active_rate if source.active else source.idle_rate)
    packets[:] = 0
    while source.countdown < rate * slots:
        packets[min(int(source.countdown / rate), slots - 1)] += source.burst_packets
        source.countdown += _gap(source)
    source.countdown -= rate * slots


@kernel(error_model="numpy")
def _gap(source: Record) -> float:
    if source.law == POISSON:
        return -np.log(1 - uniform(source))
    if source.law == PARETO:
        tail = 1 - source.pareto_mass * uniform(source)
        return source.shortest_gap * tail ** (-1 / source.pareto_shape)
    return 1.0


@kernel
def _beta_3_4(x: float) -> float:
    """The distribution function of Beta(3, 4)."""
    return x**3 * (20 + x * (-45 + x * (36 - 10 * x)))


@kernel
def _read(reader: Record, rows: float, volumes: np.ndarray) -> float:
    """The volume of the next `rows` rows, each spread evenly over its own time."""
    before = _total(reader.row, volumes)
    reader.row += rows
    return max(_total(reader.row, volumes) - before, 0.0)


@kernel
def _total(row: float, volumes: np.ndarray) -> float:
    whole = min(int(row), len(volumes) - 2)
    return volumes[whole] + (row - whole) * (volumes[whole + 1] - volumes[whole])
