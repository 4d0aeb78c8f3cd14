"""From a file's bytes to its table, remembered for the next call."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice

from robust_core.meters import limits
from robust_core.meters.decode.decoding import decode
from robust_core.meters.decode.delimited import split_rows
from robust_core.meters.decode.workbook import is_workbook, workbook_rows
from robust_core.meters.layout.body import build_tables
from robust_core.meters.layout.frames import FRAME_MARK, frame_table
from robust_core.meters.layout.reshaping import (
    days_as_columns,
    days_as_rows,
    is_nem12,
    months_as_dates,
    nem12_tables,
    without_subtotals,
)
from robust_core.meters.layout.several_meters import (
    gathered,
    hold_other_meters,
    never_overlap,
    side_by_side,
    split_by_meter,
    with_label_columns,
)
from robust_core.meters.layout.table import RawTable
from robust_core.meters.layout.time_columns import period_layout
from robust_core.meters.wording import quoted, refusal, setting
from robust_core.model.errors import InputError
from robust_core.model.findings import fault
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
    source = DemandSource(time_column=time_column)
    if data.startswith(FRAME_MARK):
        meters = _meters([frame_table(name, data)], source)
    elif is_workbook(data):
        sheets, notes = workbook_rows(name, data, sheet)
        if len(sheets) > 1:
            return _of_several_sheets(name, sheets, header_row, source, notes)
        meters = _meters_in(name, next(iter(sheets.values())), "", header_row, notes, source)
    else:
        text, notes = decode(name, data, encoding, foreign_headers)
        meters = _meters_in(name, *split_rows(name, text, delimiter), header_row, notes, source)
    return meters[""] if "" in meters else gathered(name, meters)


def _meters_in(
    name: str,
    rows: Iterator[list[str]],
    delimiter: str,
    header_row: int | None,
    notes: list[str],
    source: DemandSource,
) -> dict[str, RawTable]:
    first = list(islice(rows, 10))
    if is_nem12(first):
        return nem12_tables(name, chain(first, rows))
    return _meters(build_tables(name, chain(first, rows), delimiter, header_row, notes), source)


def _meters(tables: list[RawTable], source: DemandSource) -> dict[str, RawTable]:
    """A tidied table for each meter, by its title. A sole one has none."""
    meters = {}
    for number, table in enumerate(tables, 1):
        block = f"block {number}" * (len(tables) > 1)
        if block:
            table = replace(table, name=f"{table.name} ({block})", shares_rows=True)
        if not block and period_layout(table):
            return {"": table}
        table = days_as_columns(months_as_dates(table))
        for title, part in (
            side_by_side(table, source) or split_by_meter(table, source) or {"": table}
        ).items():
            meters[f"{block} {title}".strip()] = with_label_columns(without_subtotals(days_as_rows(part)))
    return meters


def _of_several_sheets(
    name: str,
    sheets: Mapping[str, Iterator[list[str]]],
    header_row: int | None,
    source: DemandSource,
    notes: list[str],
) -> RawTable:
    choices = [setting("sheet", title, f"To read only {quoted(title)}") for title in sheets][:12]
    tables: dict[str, RawTable] = {}
    for title, rows in sheets.items():
        try:
            meters = _meters(
                build_tables(f"{name} (sheet {quoted(title)})", rows, "", header_row, notes), source
            )
        except InputError as error:
            several = fault("Several sheets hold data.", *choices, file=name)
            raise InputError(*error.problems, several) from None
        tables |= {f"{title} {meter}".strip(): table for meter, table in meters.items()}
        if sum(len(table.rows) * len(table.columns) for table in tables.values()) > limits.MAX_CELLS:
            raise refusal(f"Its sheets have over {limits.MAX_CELLS:,} cells.", *choices, file=name)
    if never_overlap(list(tables.values())):  # such as a sheet for each month
        span = (1, max(table.span[1] for table in tables.values()))
        return gathered(name, {key: replace(t, span=span, shares_rows=True) for key, t in tables.items()})
    if any(map(period_layout, tables.values())) or not hold_other_meters(tables):
        text = "Several sheets hold data. They are read together if each is named after its carrier."
        raise refusal(text, *choices, file=name)
    return gathered(name, tables)
