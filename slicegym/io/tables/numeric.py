"""Columns of numbers, with a decimal point or comma and any separator of thousands."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..messages import Notes
from .table import Table


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+)"
    return rf"(?i)^[-+]?(({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?|inf|infinity)$"


WRITTEN_WITH = {".": _pattern(".", ","), ",": _pattern(",", ".")}
SEPARATORS = {".": "[, '’]", ",": "[. '’]"}


def parse_numbers(
    table: Table, columns: Sequence[int], decimal: str | None, notes: Notes
) -> np.ndarray:
    """Rows × `columns`, NaN where missing. All the columns share one decimal mark."""
    numbers = np.empty((len(table), len(columns)))
    texts = [column for column in columns if pa.types.is_string(table.columns[column].type)]
    parsed = _parse_texts(table, texts, decimal, notes) if texts else None
    start = {column: i * len(table) for i, column in enumerate(texts)}
    for i, column in enumerate(columns):
        if parsed is not None and column in start:
            numbers[:, i] = parsed.slice(start[column], len(table)).to_numpy()
        elif pa.types.is_timestamp(table.columns[column].type):
            raise ValueError(f"column {table.label(column)} holds dates, not numbers")
        else:
            numbers[:, i] = table.columns[column].to_numpy()
    return numbers


def _parse_texts(
    table: Table, columns: list[int], decimal: str | None, notes: Notes
) -> pa.ChunkedArray:
    """The columns one after another."""
    text = pa.chunked_array([part for c in columns for part in table.columns[c].chunks])

    def error_at(flags: pa.ChunkedArray, cause: str) -> ValueError:
        column, row = divmod(pc.index(flags, True).as_py(), len(table))
        return table.field_error(row, columns[column], cause)

    # Semicolons come from places where 1.234 is more than a thousand.
    if decimal == "." or (decimal is None and table.delimiter != ";"):
        try:
            return text.cast(pa.float64())
        except pa.ArrowInvalid:
            pass
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        text = pc.replace_substring(pc.utf8_normalize(text, "NFKC"), "−", "-")
    marks = [decimal] if decimal else [".", ","]
    fits = {mark: pc.match_substring_regex(text, WRITTEN_WITH[mark]) for mark in marks}
    fitting = {mark: pc.sum(fits[mark], min_count=0).as_py() for mark in marks}
    mark = max(marks, key=fitting.__getitem__)
    if fitting[mark] < len(text) - text.null_count:
        raise error_at(
            pc.invert(fits[mark]),
            f"is not a number with the decimal mark {mark!r}; correct it, empty it or set decimal",
        )
    if decimal is None and fitting["."] == fitting[","]:
        marked = pc.match_substring_regex(text, "[.,]")
        if pc.any(marked).as_py():
            raise error_at(
                marked, "may have a decimal mark or thousands; set decimal to '.' or ','"
            )
    if mark == ",":
        notes.read("decimal commas")
    text = pc.replace_substring_regex(text, SEPARATORS[mark], "")
    return pc.replace_substring(text, ",", ".").cast(pa.float64())
