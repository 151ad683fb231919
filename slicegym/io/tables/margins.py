"""What people write around a table's data."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..messages import Notes, quoted
from .fields import MISSING, kind_of
from .table import Table

TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
SIDE_NOTE_SHARE = 0.25
"""Notes beside a table are on few of its rows."""


def with_nulls(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Null wherever the text says that a value is missing."""
    missing = pc.is_in(pc.ascii_lower(column), pa.array(MISSING))
    return pc.if_else(missing, None, column) if pc.any(missing).as_py() else column


def without_margins(table: Table, notes: Notes) -> Table:
    """Drop blank rows, the notes beside the data, and the totals and remarks at the foot."""
    _clear_side_notes(table, notes)
    blank = np.ones(len(table), bool)
    for i, column in enumerate(table.columns):
        blank &= pc.equal(column, "").to_numpy()
        table.columns[i] = with_nulls(column)
    for row in np.flatnonzero(~blank)[:-6:-1].tolist():
        given = [text for column in table.columns if (text := column[row].as_py())]
        is_remark = len(given) == 1 < len(table.columns) and kind_of(given[0]) == "text"
        is_total = any(map(TOTAL.fullmatch, given)) and "date" not in map(kind_of, given)
        if not (is_remark or is_total or given == ["```"]):
            break
        blank[row] = True
        place = f"{table.row_word} {table.row_numbers[row]}"
        notes.assume(f"skipped {place} below the data, {quoted(' '.join(given))}")
    return table.without_rows(blank)


def note_beside(place: str, text: str, notes: Notes) -> None:
    notes.assume(f"skipped what is written beside the table, from {place}: {quoted(text)}")


def _clear_side_notes(table: Table, notes: Notes) -> None:
    """Empty each sparse column that lacks a name where others have one, or that stands apart."""
    if all(table.names):
        return
    filled = [pc.sum(pc.not_equal(column, ""), min_count=0).as_py() for column in table.columns]
    is_apart = False
    for i, name in enumerate(table.names):
        # Without a header, an empty column may be a cell that never reported.
        is_nameless = not name and any(table.names)
        is_apart |= is_nameless and not filled[i] and any(table.names[:i])
        if (is_apart or is_nameless) and 0 < filled[i] <= max(1, SIDE_NOTE_SHARE * max(filled)):
            row = pc.index(pc.not_equal(table.columns[i], ""), True).as_py()
            place = f"{table.row_word} {table.row_numbers[row]}"
            note_beside(place, table.columns[i][row].as_py(), notes)
            table.names[i], table.columns[i] = "", pa.chunked_array([pa.repeat("", len(table))])
