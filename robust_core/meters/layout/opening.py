"""From a file's bytes to its table, remembered for the next call."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice
from typing import TypeAlias

from robust_core.meters import limits
from robust_core.meters.decode.decoding import decode
from robust_core.meters.decode.delimited import split_rows
from robust_core.meters.decode.workbook import is_workbook, workbook_rows
from robust_core.meters.layout import reshaping, several_meters
from robust_core.meters.layout.bill_tables import has_no_hours, months_as_dates, stacked
from robust_core.meters.layout.body import build_table, build_tables
from robust_core.meters.layout.frames import FRAME_MARK, frame_table
from robust_core.meters.layout.green_button import green_button_tables, is_green_button
from robust_core.meters.layout.nem12 import is_nem12, nem12_tables
from robust_core.meters.layout.table import RawTable
from robust_core.meters.layout.time_columns import find_time, period_layout
from robust_core.meters.wording import quoted, refusal, setting
from robust_core.model.errors import InputError
from robust_core.model.findings import fault
from robust_core.model.schema import DemandSource

Rows: TypeAlias = Iterator[list[str]]


def open_table(name: str, data: bytes, source: DemandSource) -> RawTable:
    limits.check_file_size(name, len(data))
    named = [(header,) if isinstance(header, str) else header for header in source.columns.values()]
    foreign = tuple(sorted(header for headers in named for header in headers if not header.isascii()))
    settings = source.model_dump_json(include={"encoding", "delimiter", "sheet", "header_row", "time_column"})
    return _open(name, bytes(data), settings, foreign)


@lru_cache(maxsize=6)
def _open(name: str, data: bytes, settings: str, foreign_headers: tuple[str, ...]) -> RawTable:
    source, notes = DemandSource.model_validate_json(settings), list[str]()
    if not data.strip():
        raise refusal("It is empty. Give a file with a row for each time step or period.", file=name)
    if data.startswith(FRAME_MARK):
        meters = _meters([frame_table(name, data)], source)
    elif is_workbook(data):
        sheets, notes = workbook_rows(name, data, source.sheet)
        meters = _meters_on_sheets(name, sheets, source)
    else:
        text, notes = decode(name, data, source.encoding, foreign_headers)
        if is_green_button(text):
            meters = green_button_tables(name, text)
        else:
            meters = _meters_in_rows(name, *split_rows(name, text, source.delimiter), source)
    meters = {title: replace(table, notes=(*notes, *table.notes)) for title, table in meters.items()}
    return meters[""] if "" in meters else several_meters.gathered(name, meters)


def _meters_in_rows(name: str, rows: Rows, delimiter: str, source: DemandSource) -> dict[str, RawTable]:
    first = list(islice(rows, 10))
    if is_nem12(first):
        return nem12_tables(name, chain(first, rows))
    if max(map(len, first), default=0) < 50:
        first += islice(rows, limits.MAX_BILLS)
        is_short = len(first) <= limits.MAX_BILLS and source.header_row is None
        if is_short and (meters := _stacked_bills(name, first, delimiter, source)):
            return meters
    return _meters(build_tables(name, chain(first, rows), delimiter, source.header_row), source)


def _stacked_bills(
    name: str, rows: list[list[str]], delimiter: str, source: DemandSource
) -> dict[str, RawTable]:
    """Nothing, unless it holds several tables of bills. Each may have other columns."""
    if not 1 < len(blocks := stacked(rows)) <= limits.MAX_METERS:
        return {}
    tables, titles, summaries = [], [], []
    for title, own in blocks:
        try:
            table, rest = build_table(name, iter(own), delimiter, None)
        except InputError:
            return {}  # read as one table, it meets the same fault
        if rest or ((time := find_time(table)) and time.has_hours):
            return {}
        if len(table.rows) >= 11 or has_no_hours(months_as_dates(table)):
            tables.append(replace(table, span=(table.span[0], len(rows))))
            titles.append(title)
        else:
            summaries += [number for number, _ in own]
    if len(tables) < 2 or not any(has_no_hours(months_as_dates(table)) for table in tables):
        return {}
    if summaries:
        tables[0] = tables[0].noting("Passed over as titles, totals or remarks.", rows=summaries)
    return _meters(tables, source, titles)


def _meters(tables: list[RawTable], source: DemandSource, titles: Sequence[str] = ()) -> dict[str, RawTable]:
    """A tidied table for each meter, by its title. A sole one has none."""
    if len(tables) == 1 and period_layout(tables[0]):
        return {"": tables[0]}
    meters = {}
    for number, table in enumerate(tables, 1):
        if block := f"block {number}" if len(tables) > 1 else "":
            if titles and (own := titles[number - 1]):
                block = own if titles.count(own) == 1 else f"{own} {block}"
            table = replace(table, name=f"{table.name} ({block})", shares_rows=True)
        table = reshaping.days_as_columns(months_as_dates(table))
        for title, part in several_meters.parts_of(table, source.time_column).items():
            part = reshaping.without_subtotals(reshaping.days_as_rows(part))
            meters[f"{block} {title}".strip()] = several_meters.with_label_columns(part)
    return meters


def _meters_on_sheets(name: str, sheets: Mapping[str, Rows], source: DemandSource) -> dict[str, RawTable]:
    if len(sheets) == 1:
        return _meters_in_rows(name, next(iter(sheets.values())), "", source)
    choices = [setting("sheet", title, f"To read only {quoted(title)}") for title in sheets][:12]
    tables: dict[str, RawTable] = {}
    for title, rows in sheets.items():
        try:
            meters = _meters_in_rows(f"{name} (sheet {quoted(title)})", rows, "", source)
        except InputError as error:
            raise InputError(
                *error.problems, fault("Several sheets hold data.", *choices, file=name)
            ) from None
        tables |= {f"{title} {meter}".strip(): table for meter, table in meters.items()}
        if sum(len(table.rows) * len(table.columns) for table in tables.values()) > limits.MAX_CELLS:
            raise refusal(f"Its sheets have over {limits.MAX_CELLS:,} cells.", *choices, file=name)
    if several_meters.never_overlap(list(tables.values())):  # such as a sheet for each month
        span = (1, max(table.span[1] for table in tables.values()))
        return {title: replace(table, span=span, shares_rows=True) for title, table in tables.items()}
    if any(map(period_layout, tables.values())) or not several_meters.hold_other_meters(tables):
        text = "Several sheets hold data. They are read together if each is named after its carrier."
        raise refusal(text, *choices, file=name)
    return tables
