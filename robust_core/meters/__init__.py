"""From the bytes of demand files to a Demand.

bytes -> rows (decoding, delimited, workbook) -> Sheet -> chosen columns (matching)
      -> Readings (period_table, series) -> ranges and profiles -> periods (grouping)
"""

from robust_core.meters.limits import MAX_FILE_BYTES
from robust_core.meters.reader import list_columns, read_demand
from robust_core.meters.units import UNITS

__all__ = ["MAX_FILE_BYTES", "UNITS", "list_columns", "read_demand"]
