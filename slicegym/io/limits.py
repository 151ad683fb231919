"""The largest inputs that the readers take. Each is checked before the memory is claimed."""

from ..network.traffic.trace import MOST_VALUES

TABLE_BYTES = 2_000_000_000
"""A table or an array, on disk and once unpacked."""
WORKBOOK_BYTES = 500_000_000
"""An xlsx file once unpacked."""
GRAPH_BYTES = 100_000_000
SCENARIO_BYTES = 1_000_000
ROWS = 50_000_000
COLUMNS = 20_000
FIELDS = 200_000_000
"""Rows × columns of a table."""
TRACE_VALUES = MOST_VALUES
"""Steps × cells of a trace, gaps included."""
NODES = 100_000
LINKS = 500_000


def require_at_most(limit: int, amount: float, what: str, fix: str = "use a part of it") -> None:
    if amount > limit:
        raise ValueError(f"too large: {amount:,.0f} {what}, and the limit is {limit:,}; {fix}")


def require_table(rows: int, columns: int) -> None:
    require_at_most(ROWS, rows, "rows")
    require_at_most(COLUMNS, columns, "columns")
    require_at_most(FIELDS, rows * columns, "fields")
