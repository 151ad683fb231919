"""Measured traffic as a `Trace`."""

import warnings
from os import PathLike
from typing import Any

import numpy as np

from ..network import DefaultsWarning, Trace


def read_trace(source: Any, *, step: float | None = None) -> Trace:
    """Read an array, or a headerless CSV with one column per cell, of `step` seconds a row."""
    if isinstance(source, str | PathLike):
        source = np.loadtxt(source, delimiter=",")
    values = np.array(source, float).reshape(len(source), -1)
    notes = ()
    if step is None:
        notes = ("no time column: assumed steps of 10 min (set step)",)
        warnings.warn(f"trace: {notes[0]}", DefaultsWarning, stacklevel=2)
    return Trace(values, step or 600.0, tuple(map(str, range(values.shape[1]))), notes=notes)
