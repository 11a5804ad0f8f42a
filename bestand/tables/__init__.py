"""The rate table that assumptions produce and valuation uses."""

from bestand.tables.reading import TableLayout, read_table
from bestand.tables.table import RateTable

__all__ = ["RateTable", "TableLayout", "read_table"]
