"""Tables as CSV that a spreadsheet can open without running any of it."""

from __future__ import annotations

import csv
import re
from io import StringIO
from typing import Any

import pandas as pd

# Where the list separator is a semicolon, a spreadsheet also starts a cell after each of these.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')
_NUMBER = re.compile(r"[+-]?\d[\d,]*(\.\d+)?%?")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 with a mark, for Excel. Text that would be a formula gets a leading apostrophe.

    The index is written too, unless it only counts the rows.
    """
    if table.index.name is not None or not isinstance(table.index, pd.RangeIndex):
        names = [name or "" for name in table.index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    headers = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else name for name in table.columns
    ]
    file = StringIO()
    rows = [headers, *table.itertuples(index=False, name=None)]
    csv.writer(file).writerows([_cell(value) for value in row] for row in rows)
    return file.getvalue().encode("utf-8-sig", errors="replace")


def _cell(value: Any) -> Any:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if pd.api.types.is_number(value) or _NUMBER.fullmatch(str(value)):
        return value
    return _FORMULA.sub(r"\1'", str(value))
