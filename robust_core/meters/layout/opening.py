"""From a file's bytes to its table, remembered for the next call."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from robust_core.meters import limits
from robust_core.meters.decode.decoding import decode
from robust_core.meters.decode.delimited import split_rows
from robust_core.meters.decode.workbook import is_workbook, workbook_rows
from robust_core.meters.layout.body import build_table
from robust_core.meters.layout.frames import FRAME_MARK, frame_table
from robust_core.meters.layout.several_meters import (
    gathered,
    hold_other_meters,
    split_by_meter,
    with_unit_columns,
)
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.layout.time_columns import period_layout
from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.vocabulary.dates import split_stamp
from robust_core.meters.wording import quoted, refusal, setting
from robust_core.model.errors import InputError
from robust_core.model.findings import fault, note
from robust_core.model.schema import DemandSource


def open_table(name: str, data: bytes, source: DemandSource) -> RawTable:
    limits.check_file_size(name, len(data))
    named = [(header,) if isinstance(header, str) else header for header in source.columns.values()]
    foreign = tuple(sorted(header for headers in named for header in headers if not header.isascii()))
    return _open(
        name,
        bytes(data),
        source.encoding,
        source.delimiter,
        source.sheet,
        source.header_row,
        source.time_column,
        foreign,
    )


@lru_cache(maxsize=6)
def _open(
    name: str,
    data: bytes,
    encoding: str | None,
    delimiter: str | None,
    sheet: str | None,
    header_row: int | None,
    time_column: str | tuple[str, ...] | None,
    foreign_headers: tuple[str, ...],
) -> RawTable:
    if not data.strip():
        raise refusal("It is empty. Give a file with a row for each time step or period.", file=name)
    if data.startswith(FRAME_MARK):
        table = frame_table(name, data)
    elif is_workbook(data):
        sheets, notes = workbook_rows(name, data, sheet)
        if len(sheets) > 1:
            return _of_several_sheets(name, sheets, header_row, notes)
        table = build_table(name, next(iter(sheets.values())), "", header_row, notes)
    else:
        text, notes = decode(name, data, encoding, foreign_headers)
        table = build_table(name, *split_rows(name, text, delimiter), header_row, notes)
    if period_layout(table):
        return table
    if meters := split_by_meter(table, DemandSource(time_column=time_column)):
        return gathered(name, {title: _tidied(part) for title, part in meters.items()})
    return _tidied(table)


def _of_several_sheets(
    name: str, sheets: Mapping[str, Iterator[list[str]]], header_row: int | None, notes: list[str]
) -> RawTable:
    choices = [setting("sheet", title, f"To read only {quoted(title)}") for title in sheets][:12]
    tables, cells = {}, 0
    for title, rows in sheets.items():
        try:
            table = build_table(f"{name} (sheet {quoted(title)})", rows, "", header_row, notes)
            tables[title] = _tidied(table)
        except InputError as error:
            raise InputError(
                *error.problems, fault("Several sheets hold data.", *choices, file=name)
            ) from None
        cells += len(table.rows) * len(table.columns)
        if cells > limits.MAX_CELLS:
            raise refusal(f"Its sheets have over {limits.MAX_CELLS:,} cells.", *choices, file=name)
    if any(map(period_layout, tables.values())) or not hold_other_meters(tables):
        text = "Several sheets hold data. They are read together if each is named after its carrier."
        raise refusal(text, *choices, file=name)
    return gathered(name, tables)


def _tidied(table: RawTable) -> RawTable:
    return with_unit_columns(_days_as_one_column(table))


def _days_as_one_column(table: RawTable) -> RawTable:
    """Utilities often give a row for each day and a column for each time. That becomes one long column."""
    dates = [f for f in table.columns if f.kind is Kind.STAMP]
    slots = [f for f in table.columns if re.fullmatch(r"\D{0,12}\d\d?(?::\d\d.{0,20}|\D{0,3})", f.header)]
    if not dates or len(slots) not in (24, 48, 96, 144, 288) or not _run_through_a_day(slots):
        return table
    days = [split_stamp(cell.lower())[0] for cell in dates[0].cells]
    if len(days) > 1 and len(set(days)) * 4 <= len(days):
        return table  # many meters, and a row for each time
    times = [f"{minute // 60}:{minute % 60:02d}" for minute in range(0, 1440, 1440 // len(slots))]
    limits.check_table_size(table.name, len(days) * len(times), 2)
    stamps = "\n".join(f"{day} {time}" for day in days for time in times)
    values = "\n".join(cell for row in zip(*(f.cells for f in slots), strict=True) for cell in row)
    text = f"Each row is a day. Its columns {slots[0].header} to {slots[-1].header} were read from midnight."
    return replace(
        table,
        columns=(
            RawColumn("time", ("time",), "", Kind.STAMP, stamps),
            RawColumn("values", ("values",), slots[0].unit, Kind.NUMBER, values),
        ),
        rows=np.repeat(table.rows, len(slots)),
        notes=(*table.notes, note(text, file=table.name)),
    )


def _run_through_a_day(slots: list[RawColumn]) -> bool:
    numbers = [[int(part) for part in re.findall(r"\d+", f.header)[:2]] for f in slots]
    if all(len(parts) == 2 for parts in numbers):
        step = 1440 // len(slots)
        minutes = [(hour * 60 + minute) % 720 for hour, minute in numbers]
        return any(minutes == [(first + i * step) % 720 for i in range(len(slots))] for first in (0, step))
    counts = [parts[0] for parts in numbers]
    return counts[0] in (0, 1) and counts == list(range(counts[0], counts[0] + len(slots)))
