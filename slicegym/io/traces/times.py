"""Time columns as seconds: written dates, epochs, spreadsheet serials, clocks and counters."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.tseries.api import guess_datetime_format

from ...network.traffic import DAY_S
from ..messages import Notes
from ..tables.fields import CLOCK, DATE, key_of, plain
from ..tables.numeric import parse_numbers
from ..tables.table import Table
from .grid import Axis

EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
EPOCH_RANGE_S = (3e8, 5e9)
SERIAL_RANGE_DAYS = (25_569, 80_000)
"""Spreadsheets count days from 1899-12-30, so the first of these is the Unix epoch."""
DIGIT_FORMATS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
UNIT_WORDS_S = {
    **dict.fromkeys(("ms", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
    **dict.fromkeys(("day", "days"), DAY_S),
}
END_OF_DAY = re.compile(r"(?<=[ T])24:00")
YEAR_LAST = re.compile(r"^(?:[A-Za-z]+,? )?(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d),?")


def parse_times(
    table: Table, columns: Sequence[int], day_first: bool | None, decimal: str | None, notes: Notes
) -> tuple[np.ndarray, Axis]:
    """Each row's time, from one column or from a day and the hours and minutes within it."""
    for column in columns:
        table.require_filled(column, "time")
    if [key_of(table.names[column]) for column in columns[:3]] == ["year", "month", "day"]:
        year, month, day = parse_numbers(table, columns[:3], decimal, notes).T
        dates = pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce")
        if dates.isna().any():
            raise table.field_error(dates.isna().argmax(), columns[2], "is no day of that month")
        parts: list[tuple[np.ndarray, Axis]] = [(_seconds(dates), "dates")]
        columns = columns[2:]
    else:
        parts = [_parse_column(table, columns[0], day_first, decimal, notes)]
    for column in columns[1:]:
        parts.append(_parse_column(table, column, day_first, decimal, notes))
        if parts[-1][1] in ("dates", "counter") or parts[0][1] == "counter":
            raise ValueError(
                f"columns {table.labels(columns)} are not a date and a time of day; set time"
            )
    return sum((seconds for seconds, _ in parts[1:]), parts[0][0]), parts[0][1]


def epoch_unit(number: float) -> str | None:
    """The unit in which a number is a recent Unix time, if there is one."""
    first, last = EPOCH_RANGE_S
    return next((u for u, n in EPOCH_UNITS.items() if first <= number / n <= last), None)


def _parse_column(
    table: Table, column: int, day_first: bool | None, decimal: str | None, notes: Notes
) -> tuple[np.ndarray, Axis]:
    if table.kind(column) == "number":
        numbers = parse_numbers(table, [column], decimal, notes)[:, 0]
        if (wild := ~(np.abs(numbers) < 1e19)).any():
            raise table.field_error(int(wild.argmax()), column, "is not a time")
        return _numbered_times(numbers, table.names[column], notes)
    if pa.types.is_timestamp(table.columns[column].type):
        return _seconds(table.columns[column].to_pandas()), "dates"
    if table.kind(column) == "date":
        with suppress(pa.ArrowException):  # Plain ISO dates cost a fraction of the others.
            table.columns[column][:100].cast(pa.timestamp("us"))  # Failing on them all is slow.
            return _seconds(table.columns[column].cast(pa.timestamp("us")).to_pandas()), "dates"
    rows, distinct = table.distinct(column)
    axis: Axis = "clock" if table.kind(column) == "clock" else "dates"
    if axis == "clock":
        seconds = np.array([_clock_seconds(text) for text in distinct.to_pylist()])
    else:
        seconds = _date_seconds(distinct, day_first, table.label(column), notes)
    if (unread := np.isnan(seconds)[rows]).any():
        fix = "correct it, or set time" + ("" if day_first is None else " or day_first")
        raise table.field_error(int(unread.argmax()), column, f"is not a time; {fix}")
    return seconds[rows], axis


def _numbered_times(numbers: np.ndarray, name: str, notes: Notes) -> tuple[np.ndarray, Axis]:
    low, high = numbers.min(), numbers.max()
    digits = f"{low:.0f}"
    if len(digits) in DIGIT_FORMATS and digits.startswith(("19", "20")):
        rows, distinct = pd.factorize(numbers)
        form = DIGIT_FORMATS[len(digits)]
        dates = pd.to_datetime([f"{n:.0f}" for n in distinct], format=form, errors="coerce")
        if not dates.hasnans:
            notes.read(f"times are dates in digits, like {digits}")
            return _seconds(dates)[rows], "dates"
    if unit := epoch_unit(float(np.median(numbers[:10_000]))):
        notes.read(f"times are Unix {unit}, in UTC")
        return numbers / EPOCH_UNITS[unit], "dates"
    words = key_of(name).split("_")
    unit_s = next((UNIT_WORDS_S[word] for word in words[::-1] if word in UNIT_WORDS_S), None)
    is_serial = SERIAL_RANGE_DAYS[0] < low and high < SERIAL_RANGE_DAYS[1]
    if is_serial and unit_s in (None, DAY_S) and ("date" in words or (numbers % 1).any()):
        notes.assume("took the times for a spreadsheet's serial days")
        return np.round((numbers - SERIAL_RANGE_DAYS[0]) * DAY_S), "dates"
    if unit_s is None:
        return numbers, "counter"
    return numbers * unit_s, "clock" if unit_s == 3600 and high <= 24 else "seconds"


def _clock_seconds(text: str) -> float:
    if not (match := CLOCK.fullmatch(plain(text))):
        return np.nan
    hours, minutes, seconds = (float(part or 0) for part in match.groups()[:3])
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "pm")
    return 3600 * hours + 60 * minutes + seconds if minutes < 60 and seconds <= 60 else np.nan


def _date_seconds(dates: pa.Array, day_first: bool | None, label: str, notes: Notes) -> np.ndarray:
    """Seconds since 1970, NaN for what is no date. Dates with a zone become UTC."""
    texts = [text if DATE.fullmatch(text) else "" for text in map(plain, dates.to_pylist())]
    example = next(filter(None, map(YEAR_LAST.match, texts)), None)
    if example is None:
        return _written_seconds(texts)
    if day_first is None:
        day_first = _is_day_first(texts, label)
    notes.read(f"dates are {'day' if day_first else 'month'}-first")

    def year_first(match: re.Match[str]) -> str:
        day, month = match.group(1, 3) if day_first else match.group(3, 1)
        year = match[4] if len(match[4]) == 4 else ("20" if match[4] < "70" else "19") + match[4]
        return f"{year}-{month:0>2}-{day:0>2}" if int(month) <= 12 else "?"

    return _written_seconds([YEAR_LAST.sub(year_first, text) for text in texts])


def _is_day_first(texts: list[str], label: str) -> bool:
    matches = [match for match in map(YEAR_LAST.match, texts) if match]
    for_day, for_month = (sum(int(match[i]) > 12 for match in matches) for i in (1, 3))
    if for_day or for_month:
        return for_day >= for_month
    unclear = next((match for match in matches if int(match[1]) != int(match[3])), None)
    if unclear is None or unclear[2] == ".":  # Dates with dots are written day first everywhere.
        return True
    raise ValueError(
        f"column {label}: {unclear[0]!r} may be day-first or month-first; "
        "set day_first to true or false"
    )


def _written_seconds(texts: list[str]) -> np.ndarray:
    """Try the quick formats first; only what they leave is parsed one date at a time."""
    dates = np.array([END_OF_DAY.sub("00:00", text) for text in texts], object)
    is_end_of_day = dates != np.array(texts, object)
    seconds = np.full(len(dates), np.nan)
    with warnings.catch_warnings(action="ignore"):
        guessed = guess_datetime_format(dates[0]) or "ISO8601"
        for form in ("ISO8601", guessed, "mixed"):
            left = np.isnan(seconds) & (dates != "")
            parsed = pd.to_datetime(dates[left], format=form, utc=True, errors="coerce")
            seconds[left] = _seconds(parsed)
    # A lenient parser would swap an impossible month with the day.
    seconds[[bool(re.match(r"\?|\d{4}[-/.](1[3-9]|[2-9]\d)", text)) for text in texts]] = np.nan
    return seconds + DAY_S * is_end_of_day


def _seconds(dates: pd.Series | pd.DatetimeIndex) -> np.ndarray:
    instants = pd.DatetimeIndex(dates)
    naive = instants if instants.tz is None else instants.tz_convert(None)
    return (naive.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
