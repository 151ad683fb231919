"""Measured traffic as a `Trace`."""

import re
from collections.abc import Sequence
from datetime import timedelta
from numbers import Real
from os import PathLike
from typing import Any, Literal

import numpy as np

from ...network import Trace
from .. import limits
from ..messages import quoted, reading, require_choice
from .grid import Readings, first_invalid, to_trace

Columns = str | int | Sequence[str | int]

STEP_UNITS_S = {"ms": 1e-3, "": 1, "s|secs?|seconds?": 1, "m|mins?|minutes?": 60}
STEP_UNITS_S |= {"h|hours?": 3600, "d|days?": 86_400}
STEP_RANGE_S = (1e-4, 366 * 86_400)


def read_trace(
    source: Any,
    *,
    time: Columns | None = None,
    cell: Columns | None = None,
    value: Columns | None = None,
    layout: Literal["long", "wide"] | None = None,
    step: float | str | timedelta | None = None,
    within_step: Literal["mean", "sum"] | None = None,
    repeats: Literal["sum", "mean"] | None = None,
    gaps: Literal["interpolate", "zero"] | None = None,
    day_first: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Trace:
    """Read traffic from a CSV, TSV, xlsx or Parquet file, a DataFrame, or a time × cell array.

    Options left unset are worked out from the data. The trace's `notes` say how it was read, and
    one `DefaultsWarning` lists what was assumed or filled in.

    Args:
        time: The time column, or a date column and a time-of-day column. Columns go by name, in
            any letter case, or by position from 0.
        cell: The column, or columns, that name the cell in a long table.
        value: The traffic column of a long table, or the columns to keep of a wide one.
        layout: "long" has a row for each time and cell; "wide" has a column for each cell.
        step: Seconds, or text like "15min". It is the length of a row where the data has no
            times; otherwise readings are gathered into steps of this length.
        within_step: "mean" for rates and levels. "sum" for a log of events, such as packets,
            in which a step without any is 0.
        repeats: How rows of the same cell and time combine.
        gaps: How missing values are filled. Set it to accept data that is mostly gaps.
        day_first: Whether 01/02/2024 is in February.
        decimal: The decimal mark.
        header: Whether a row names the columns.
        encoding: The code page of a text file that is not Unicode, such as "cp1251".
        sheet: A workbook's sheet, by name or position.
    """
    with reading("trace", source) as notes:
        require_choice("layout", layout, "long", "wide")
        require_choice("within_step", within_step, "mean", "sum")
        require_choice("repeats", repeats, "sum", "mean")
        require_choice("gaps", gaps, "interpolate", "zero")
        require_choice("day_first", day_first, True, False)
        step_s = None if step is None else _step_seconds(step)
        is_table = isinstance(source, str | PathLike) or hasattr(source, "columns")
        is_table |= hasattr(source, "to_frame")
        if not is_table:
            source = _as_matrix(source)
        if is_table or layout == "long" or any(it is not None for it in (time, cell, value)):
            from ..tables.sources import load_table
            from .readings import table_readings
            from .roles import assign_roles

            table = load_table(
                source, notes, header=header, decimal=decimal, encoding=encoding, sheet=sheet
            )
            roles = assign_roles(table, time, cell, value, layout, notes)
            readings = table_readings(table, roles, day_first, decimal, notes)
            del table
        else:
            readings = _array_readings(source)
        return to_trace(readings, step_s, within_step, repeats, gaps, notes)


def _step_seconds(step: object) -> float:
    seconds = np.nan
    if isinstance(step, timedelta):
        seconds = step.total_seconds()
    elif isinstance(step, Real) and not isinstance(step, bool):
        seconds = float(step)
    elif isinstance(step, str):
        for unit, length_s in STEP_UNITS_S.items():
            if match := re.fullmatch(rf"(\d+\.?\d*) *(?:{unit})", step.strip().lower()):
                seconds = float(match[1]) * length_s
    if not STEP_RANGE_S[0] <= seconds <= STEP_RANGE_S[1]:
        raise ValueError(
            f"step must be from 0.1 ms to a year, in seconds or like '15min', not {quoted(step)}"
        )
    return seconds


def _as_matrix(source: Any) -> np.ndarray:
    limits.require_at_most(limits.TRACE_VALUES, getattr(source, "size", 0), "values")
    try:
        if np.asarray(source).dtype.kind in "cmM":  # These would convert without complaint.
            raise TypeError
        values: np.ndarray = np.ma.asarray(source, float).filled(np.nan)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim not in (1, 2) or not values.size:
        found = f"shape {values.shape}" if values.ndim else f"this {type(source).__name__}"
        raise ValueError(f"expected a path, a DataFrame or numbers as time × cell, not {found}")
    return values.reshape(len(values), -1)


def _array_readings(values: np.ndarray) -> Readings:
    if invalid := first_invalid(values):
        row, column, cause = invalid
        raise ValueError(f"row {row}, column {column}: {values[row, column]:g} {cause}")
    steps, cells = values.shape
    names = tuple(map(str, range(cells)))
    return Readings(np.arange(steps, dtype=float), "rows", np.zeros(steps, int), values, names)
