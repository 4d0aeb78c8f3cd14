"""How much input is read. Ten years at 15 minutes are 350,688 rows."""

from __future__ import annotations

from robust_core.meters.wording import refusal

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_ROWS = 1_100_000
MAX_COLUMNS = 2_000
MAX_METERS = 200
MAX_BILLS = 1_000
MAX_CELLS = 12_000_000

SMALLER = "Keep only the columns and years that you need, or use a longer step."


def check_file_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise refusal(f"It is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. {SMALLER}", file=name)


def check_table_size(name: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise refusal(f"It has more than the limit of {limit:,} {what}. {SMALLER}", file=name)
