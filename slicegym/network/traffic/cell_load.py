"""How many of each cell's users are active, as a measured trace has it."""

import numpy as np

from .trace import Trace

TRACE_PEAK = 3
"""A cell's users can rise to this many times their usual number."""


def cell_columns(trace: Trace, cells: int) -> np.ndarray:
    """The column that each cell follows: they are dealt out in turn."""
    return np.arange(cells) % trace.values.shape[1]


def relative_traffic(trace: Trace, values: np.ndarray, cells: int) -> np.ndarray:
    """Row × cell: the trace's rows `values` over its training mean."""
    columns = cell_columns(trace, cells)
    usual = trace.training_values()[:, columns].mean() or trace.training_values().mean()
    return np.minimum(values[:, columns] / usual, TRACE_PEAK)
