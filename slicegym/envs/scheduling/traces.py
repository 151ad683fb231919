"""Traces as the running totals that sources replay and levels follow."""

import warnings
from math import ceil
from typing import NamedTuple

import numpy as np

from ...network import DefaultsWarning, Trace
from ...network.traffic.trace import TraceTooShortError
from ...seeds import Split
from .config import SLOT_S, SchedulingConfig
from .slices import Slice

MAX_LEVEL = 100.0
MAX_PACKETS_PER_SLOT = 1e6
_BITS_PER_S = {"bit/s": 1.0, "kbit/s": 1e3, "Mbit/s": 1e6}


class Tape(NamedTuple):
    """A trace's columns, dealt to its readers: a slice's users, or the slices."""

    trace: Trace
    values: np.ndarray
    """Row × part. With more readers than parts, they take turns."""
    readers: int
    episode_rows: int

    @classmethod
    def deal(cls, trace: Trace, readers: int, config: SchedulingConfig) -> "Tape":
        seconds = (config.periods + 1) * config.period_s
        rows = max(ceil(seconds / trace.step_s - 1e-9), 1)
        trace.require(rows, f"periods={config.periods} and one to warm up ({seconds:g} s)")
        parts = min(readers, int(trace.training_values().any(axis=0).sum()))
        return cls(trace, trace.values @ trace.dealt(parts), readers, rows)

    def training_means(self) -> np.ndarray:
        """Of each part."""
        return self.values[: self.trace.rows("train").stop].mean(axis=0)

    def volumes(self) -> np.ndarray:
        """Each part's running total from 0, one part after another."""
        return np.pad(self.values.cumsum(axis=0), ((1, 0), (0, 0))).T.ravel()

    def draw_rows(self, rng: np.random.Generator, split: Split, together: bool) -> np.ndarray:
        """Where each reader starts in `volumes`.

        Different parts keep their common clock. Unless they go `together`, the readers of one
        part start at different times.
        """
        lap, part = np.divmod(np.arange(self.readers), self.values.shape[1])
        lap *= not together
        starts = [self.trace.draw_start(rng, split, self.episode_rows) for _ in range(lap[-1] + 1)]
        return part * (len(self.values) + 1) + np.array(starts)[lap]


def level_tape(trace: Trace, config: SchedulingConfig) -> Tape:
    """Each slice's load, as a multiple of its mean over the training rows."""
    tape = Tape.deal(trace, len(config.slices), config)
    return tape._replace(values=np.minimum(tape.values / tape.training_means(), MAX_LEVEL))


def packet_tape(trace: Trace, owner: Slice, config: SchedulingConfig) -> Tape:
    """The packets that reach each of a slice's users in each row."""
    try:
        tape = Tape.deal(trace, owner.users, config)
    except ValueError as error:
        # The base class would stretch the environment's own trace, which is another one.
        if not (isinstance(error, TraceTooShortError) and trace.may_stretch):
            raise ValueError(f"slice {owner.name!r}: {error}") from None
        trace = trace.stretched(error.needed_s)
        warnings.warn(f"slice {owner.name!r}: {trace.notes[-1]}", DefaultsWarning, stacklevel=2)
        return packet_tape(trace, owner, config)
    packets_per_unit = 1.0 if owner.trace_unit == "packets" else 1 / owner.packet_bytes
    if owner.trace_unit in _BITS_PER_S:
        packets_per_unit *= _BITS_PER_S[owner.trace_unit] * trace.step_s / 8
    packets = tape.values * (packets_per_unit * config.load)
    if packets.max() * SLOT_S / trace.step_s > MAX_PACKETS_PER_SLOT:
        raise ValueError(
            f"slice {owner.name!r}: its trace brings over {MAX_PACKETS_PER_SLOT:,.0f} packets in "
            f"a slot; is its trace_unit really {owner.trace_unit!r}?"
        )
    return tape._replace(values=packets)
