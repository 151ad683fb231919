"""Which columns of a trace's table hold the time, the cell and the values."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..messages import Notes
from ..tables.fields import DATE, kind_of
from ..tables.table import Table
from .times import epoch_unit

_PLACE = r"cell|site|square|grid|sector|station|base_?station|bs|[eg]_?nb|e?_?node(_?b)?|tower|area"
CELL_NAME = re.compile(rf"({_PLACE}|location|zone)_?(id|name|no|number|code)?|e?ci|cgi|id|name")
TIME_NAME = re.compile(
    r"((start|begin|unix|utc|local)_?)?(time_?stamp|date_?time|time|date|epoch|ts|t|zeit|datum)"
    r"(_?(interval|step|slot|index|id|start|utc|local|ms|s|sec|seconds|min|minutes|h|hours))?"
    r"|when|step|slot|interval|period|seconds?"
)
VALUE_NAME = re.compile(r"value|traffic|demand|load|volume|throughput")
LABEL_NAME = re.compile(
    r".*_id|index|row|year|month|week|day|weekday|day_?of_?week|hour|minute|lat|latitude|lon|lng"
    r"|longitude|country(_?code)?"
)
COUNTER_NAMES = ("", "index", "row", "n", "no", "sample")
CALENDAR = ("year", "month", "day", "hour", "minute")


@dataclass(frozen=True)
class Roles:
    """Positions of columns. A table with no `cell` column is wide: each value column is a cell."""

    time: list[int]
    cell: list[int]
    value: list[int]


def assign_roles(
    table: Table, time: object, cell: object, value: object, layout: str | None, notes: Notes
) -> Roles:
    """Take the columns that the user named, and work out the others."""
    options = {"time": time, "cell": cell, "value": value}
    named = {role: table.find(role, it) for role, it in options.items() if it is not None}
    taken = [column for columns in named.values() for column in columns]
    if len(set(taken)) < len(taken):
        raise ValueError("time, cell and value must name different columns")
    if layout == "wide" and "cell" in named:
        raise ValueError("a wide table has no cell column; drop cell, or set layout to 'long'")
    if sum(kind_of(name) in ("date", "clock") for name in table.names) > len(table.names) / 2:
        raise ValueError("has its times across the top; transpose it, so that time runs down")

    free = [i for i in range(len(table.names)) if i not in taken and table.kind(i) != "empty"]
    times = named.get("time") or _time_columns(table, free, notes)
    keys = table.keys
    free = [
        i
        for i in free
        if i not in times and (table.kind(i) in ("number", "text") or CELL_NAME.fullmatch(keys[i]))
    ]
    cells = named.get("cell", [])
    if not cells and layout != "wide":
        cells = _cell_column(table, free, times, "value" in named)
    if layout == "long" and not cells:
        raise ValueError(f"no column names the cells; set cell to one of {table.labels(free)}")
    free = [i for i in free if i not in cells]
    values = named.get("value") or _value_columns(table, free, bool(cells), notes)
    if not (times or cells or layout or "value" in named):
        _doubt_cells(table, values, notes)
    if cells and len(values) > 1:
        raise ValueError("a long table has one value column; set value to one, or layout to 'wide'")

    clock = f"time from column {table.labels(times)}, " if times else ""
    if cells:
        parts = f"cells from {table.labels(cells)}, values from {table.labels(values)}"
        notes.read(f"long table: {clock}{parts}")
    else:
        notes.read(f"wide table: {clock}one column for each cell")
    return Roles(times, cells, values)


def _time_columns(table: Table, free: list[int], notes: Notes) -> list[int]:
    keys = table.keys
    free = [i for i in free if not CELL_NAME.fullmatch(keys[i])]
    dates = [i for i in free if table.kind(i) == "date"]
    full = [i for i in dates if _has_time_of_day(table, i)]
    if len(full) > 1:
        notes.assume(f"took the time from the first of columns {table.labels(full)} (set time)")
    if full:
        return full[:1]
    by_name = [i for i in free if TIME_NAME.fullmatch(keys[i])]
    calendar = [i for unit in CALENDAR for i in free if keys[i] == unit]
    clocks = [i for i in free if table.kind(i) == "clock"]
    within_day = clocks[:1] or [i for i in calendar if keys[i] in CALENDAR[3:]]
    days = dates[:1] or [i for i in by_name if keys[i] == "date"][:1]
    epochs = [i for i in free if _is_epoch(table, i, named=i in by_name)]
    if epochs and not (days and within_day):
        return epochs[:1]
    if days:
        return days + within_day
    if numbered := [i for i in by_name if i not in clocks]:
        return numbered[:1]
    days = [i for i in calendar if keys[i] in CALENDAR[:3]]
    if days or within_day:
        return (days if len(days) == 3 else days[-1:]) + within_day
    if keys[0] in COUNTER_NAMES and 0 in free and _counts_rows(table, 0):
        notes.assume("took the first column, which counts the rows, for the time (set value)")
        return [0]
    return []


def _has_time_of_day(table: Table, column: int) -> bool:
    clocks = (match["clock"] for match in map(DATE.fullmatch, table.sample(column)) if match)
    return any(re.search("[1-9]", clock or "") for clock in clocks)


def _whole_numbers(table: Table, column: int) -> np.ndarray | None:
    """The column, if it holds nothing but whole numbers."""
    if not all(re.fullmatch(r"\d+(\.0+)?", field) for field in table.sample(column)):
        return None
    try:
        numbers = table.columns[column].drop_null().cast(pa.float64(), safe=False).to_numpy()
    except pa.ArrowInvalid:
        return None
    return numbers if (numbers == np.round(numbers)).all() else None


def _is_epoch(table: Table, column: int, named: bool) -> bool:
    """Byte counts and ids can be as large as Unix times, but are not evenly spaced minutes."""
    if not all(re.fullmatch(r"\d{9,19}(\.0+)?", field) for field in table.sample(column)):
        return False
    numbers = _whole_numbers(table, column)
    if numbers is None or not (epoch_unit(numbers.min()) and epoch_unit(numbers.max())):
        return False
    gaps, counts = np.unique(np.diff(np.unique(numbers)), return_counts=True)
    return named or (counts.max(initial=0) > counts.sum() / 2 and gaps[counts.argmax()] % 10 == 0)


def _counts_rows(table: Table, column: int) -> bool:
    """Without a header to go by, it takes a longer run to tell a counter from traffic."""
    numbers = _whole_numbers(table, column)
    has_company = sum(table.kind(i) == "number" for i in range(len(table.names))) > 1
    if numbers is None or not has_company or len(numbers) < (2 if any(table.names) else 10):
        return False
    return bool((np.diff(numbers) == 1).all())


def _cell_column(table: Table, free: list[int], times: list[int], has_value: bool) -> list[int]:
    if len(free) < (1 if has_value else 2):
        return []
    keys = table.keys
    by_name = [i for i in free if CELL_NAME.fullmatch(keys[i])]
    words = [i for i in free if table.kind(i) == "text"]
    moments = row_codes(table, times)
    if not times or moments.max() + 1 > 0.75 * len(table):
        # No time comes again and again, so only a column of repeated names makes the table long.
        repeated = [i for i in by_name or words if 2 * _variety(table, i) <= len(table)]
        if repeated and (by_name or _takes_turns(table, repeated[0])):
            others = [i for i in free if table.kind(i) == "number" and i not in by_name]
            return repeated[:1] if by_name or len(others) <= 1 else []
        return []

    whole = [i for i in free if _whole_numbers(table, i) is not None]
    unlabelled = [i for i in whole if keys[i].endswith("_id") or not LABEL_NAME.fullmatch(keys[i])]
    candidates = by_name or list(dict.fromkeys(words + unlabelled))
    candidates = [i for i in candidates if _variety(table, i) < len(table)]
    if len(candidates) <= 1:
        return candidates
    # The cell is the coarsest column that tells apart all the rows of one time.
    for column in sorted(candidates, key=lambda i: _variety(table, i)):
        is_dense = (moments.max() + 1) * _variety(table, column) <= 2 * len(table)
        if is_dense and row_codes(table, [*times, column]).max() + 1 >= 0.95 * len(table):
            return [column]
    raise ValueError(
        f"cannot tell which of columns {table.labels(candidates)} names the cell; set cell"
    )


def _doubt_cells(table: Table, values: list[int], notes: Notes) -> None:
    """A table with no times was taken for wide. Say so if a column looks unlike traffic."""
    if {"lat", "latitude"} & set(table.keys):
        raise ValueError("has coordinates and no times; pass it as a topology, or set value")
    for column in values[:2] if len(values) > 1 else []:
        if (numbers := _whole_numbers(table, column)) is None or len(numbers) < 3:
            continue
        counts = np.unique(numbers, return_counts=True)[1]
        is_ramp = numbers[1] > numbers[0] and not np.diff(numbers, 2).any()
        if is_ramp or (len(counts) > 1 and counts.min() == counts.max() > 2):
            notes.assume(
                f"read column {table.label(column)} as traffic, though it looks like steps or "
                "ids (set time, cell and value)"
            )


def _value_columns(table: Table, free: list[int], is_long: bool, notes: Notes) -> list[int]:
    keys = table.keys
    numeric = [i for i in free if table.kind(i) == "number"]
    values = [
        i
        for i in numeric
        if not (LABEL_NAME.fullmatch(keys[i]) or CELL_NAME.fullmatch(keys[i]))
        and not (is_long and TIME_NAME.fullmatch(keys[i]))
        and not (i == 0 and not keys[i] and _counts_rows(table, i))
    ]
    if not values:
        for column in [i for i in free if VALUE_NAME.search(keys[i])][:1]:
            return [column]  # Parsing it will name the first field that is no number.
        everything = table.labels(range(len(keys)))
        raise ValueError(f"no column holds traffic as numbers; set value to one of {everything}")
    if not is_long:
        values = [i for i in values if keys[i] not in ("total", "sum")] or values
        empty = [i for i, key in enumerate(keys) if key and table.kind(i) == "empty"]
        if ignored := [i for i in free if i not in values] + empty:
            notes.assume(f"ignored column {table.labels(ignored)} (set value to choose the cells)")
        return values
    likely = [i for i in values if VALUE_NAME.fullmatch(keys[i])]
    if len(values) > 1 and len(likely) != 1:
        raise ValueError(
            f"any of columns {table.labels(values)} could be the traffic; set value to one"
        )
    if len(values) > 1:
        notes.assume(f"took {table.labels(likely)} of columns {table.labels(values)} (set value)")
    return likely or values


def _takes_turns(table: Table, column: int) -> bool:
    """Cells come about equally often; remarks and flags do not."""
    counts = np.bincount(row_codes(table, [column]))
    return len(counts) > 1 and 2 * counts.min() > counts.max()


def _variety(table: Table, column: int) -> int:
    return pc.count_distinct(table.columns[column]).as_py()


def row_codes(table: Table, columns: list[int]) -> np.ndarray:
    """A number from 0 for each distinct combination of these columns' fields."""
    codes = np.zeros(len(table), np.int32)
    for column in columns:
        own, distinct = table.distinct(column)
        if codes.any() or own.min() < 0:
            pairs = codes.astype(np.int64) * (len(distinct) + 1) + own
            own = np.unique(pairs, return_inverse=True)[1]
        codes = own
    return codes
