"""Tables of bills: their months and dates, and several such tables one below the other."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from robust_core.meters import limits
from robust_core.meters.layout.headers import is_identifier
from robust_core.meters.layout.heading import kinds_of, names_years
from robust_core.meters.layout.table import RawColumn, RawTable, Row, new_column
from robust_core.meters.layout.time_columns import (
    TimeText,
    find_time,
    is_about_time,
    part_of_time,
    rough_numbers,
)
from robust_core.meters.vocabulary.calendar import MONTHS
from robust_core.meters.vocabulary.cells import Kind, is_blank, shown
from robust_core.meters.vocabulary.dates import A_DATE, month_of, spelled_out
from robust_core.meters.vocabulary.families import families_in
from robust_core.meters.vocabulary.units import read_unit
from robust_core.model.units import parse_unit

NO_MONTH = "no month"  # the topic of the note on such rows
_ABOUT_DATES = re.compile(
    r"\b(?:from|to|start|end|until|begin|period|von|bis|ende|van|tot|du|au|début|fin|desde|hasta|dal|al)\b"
    r"|month|monat|zeitraum"
)
_YEARS = re.compile(
    r"(?i)(?:\b(?:fy|cy|year|jahr) ?)?(?<!\d)(?:19|20)\d\d(?:[-/]\d\d(?:\d\d)?)?(?!\d)|\bfy ?\d\d"
)


def has_no_hours(table: RawTable, time: TimeText | None = None) -> bool:
    """Whether its rows have dates and no more, as bills do."""
    time = time or (find_time(table) if len(table.rows) <= limits.MAX_BILLS else None)
    return time is not None and not time.has_hours and len(table.of_kind(Kind.NUMBER, Kind.BLANK)) < 24


def without_years(title: str) -> str:
    return " ".join(_YEARS.sub(" ", title).split()).strip(" :-")


def stacked(rows: list[list[str]]) -> list[tuple[str, list[Row]]]:
    """The title and rows of each table that may be there. Years under the same words are one table."""
    tables: list[tuple[list[str], list[Row]]] = []
    lead, headers, seen, count = list[Row](), list[Row](), set[str](), 0
    for holds_data, group in groupby(filter(_words, enumerate(rows, 1)), _is_data):
        run = list(group)
        is_across = bool(lead) and sum(map(bool, map(month_of, _words(lead[-1])))) >= 12
        if not holds_data or (len(run) < 3 and not is_across):  # titles may hold a number too
            lead += run
            continue
        own = [row for row in lead if len(_words(row)) > 1 and not _is_data(row)]
        own = own[-2:] if own and all(map(parse_unit, _words(own[-1]))) and len(own) > 1 else own[-1:]
        titles = [" ".join(_words(row)) for row in lead if row not in own]
        titles += [word for word in _words(lead[-1])[:1] if not month_of(word)] if is_across else []
        said = {without_years(word) for row in lead for word in _words(row)} - {""}
        # A line of text within a year is a remark.
        if not tables or (said - seen and (is_across or count >= (3 if own else 11))):
            tables.append((titles, [*lead, *run] if own else [*headers, *lead, *run]))
            headers, seen, count = own or headers, said, 0
        else:
            tables[-1][1].extend([*lead, *run])
        lead, count = [], count + len(run)
    if tables:
        tables[-1][1].extend(lead)
    common = set.intersection(*(set(titles) for titles, _ in tables)) if tables else set()
    ranked = (sorted(titles, key=lambda t: (t not in common, bool(families_in(t)))) for titles, _ in tables)
    return [("".join(titles[-1:]), own) for titles, (_, own) in zip(ranked, tables, strict=True)]


def _words(row: Row) -> list[str]:
    return [cell.strip() for cell in row[1] if cell.strip()]


def _is_data(row: Row) -> bool:
    cells, words = [cell.strip() for cell in row[1]], _words(row)
    if len(words) == 2 and month_of(words[0]) and is_blank(words[1]):
        return True
    return Kind.NUMBER in kinds_of(words) and not (names_years(cells) or len(words) == 1 < len(cells))


def months_as_dates(table: RawTable) -> RawTable:
    """Bills name months, in a column or across the top, or give both dates in a cell. These become dates."""
    has_days = any(part_of_time(f) in ("day", "hour") for f in table.of_kind(Kind.NUMBER))
    if has_days or len(table.rows) > limits.MAX_BILLS:
        return table
    table = replace(table, columns=tuple(map(_numbers_as_dates, table.columns)))
    across = [f for f in table.columns if month_of(f.header)]
    if len(across) >= 12 and (labels := [f.cells for f in table.of_kind(Kind.TEXT)]):
        titles = (" ".join(cells).strip() for cells in zip(*labels, strict=True))
        rows = zip(*(f.cells for f in across), strict=True)
        columns = [new_column(title, Kind.NUMBER, row) for title, row in zip(titles, rows, strict=True)]
        months = new_column("month", Kind.TEXT, (f.header for f in across))
        table = replace(table, columns=(months, *columns), rows=np.arange(1, len(across) + 1))
        table = table.noting("Each column is a month. Messages call them rows, from 1.")
    for position, column in enumerate(table.columns):
        kept = np.array([bool(month_of(c) or c[:1].isdigit() or A_DATE.search(c)) for c in column.cells])
        # Sums and means may follow the months, or each quarter.
        is_mostly = len(kept) > 3 and (kept[:-3].all() or kept.sum() >= max(12, 0.7 * len(kept)))
        if is_mostly and (dates := _billing_dates(bills := table.only(kept), position)):
            bills = replace(
                bills, columns=(*dates, *bills.columns[:position], *bills.columns[position + 1 :])
            )
            return (
                bills
                if kept.all()
                else bills.noting("No month; not used.", rows=table.rows[~kept], topic=NO_MONTH)
            )
    return table


def _billing_dates(table: RawTable, position: int) -> list[RawColumn]:
    column = table.columns[position]
    cells = shown(column.text).split("\n")
    spans = [A_DATE.findall(cell.lower()) for cell in cells]
    if all(len(span) == 2 for span in spans) and ":" not in column.text:
        firsts, lasts = zip(*spans, strict=True)
        return [new_column("from", Kind.STAMP, firsts), new_column("to", Kind.STAMP, lasts)]
    is_month = part_of_time(column) == "month"
    found = [month for cell in cells if (month := month_of(cell) or (is_month and month_of(f"{cell}月")))]
    # A month comes once for each meter, but many times where its rows are hours.
    labels = set(
        zip(cells, *(f.cells for f in table.columns if f.kind is Kind.TEXT or is_identifier(f)), strict=True)
    )
    if len(found) < len(cells) or len({month for _, month in found}) < 3 or len(found) > 8 * len(labels):
        return []
    years = next((f.cells for f in table.columns if part_of_time(f) == "year"), [""] * len(cells))
    days = (f"1 {MONTHS[m - 1]} {year or other}" for (year, m), other in zip(found, years, strict=True))
    return [new_column("month", Kind.STAMP, days)]


def _numbers_as_dates(column: RawColumn) -> RawColumn:
    """A spreadsheet's serial days, or 20250131, under a header that speaks of dates."""
    if column.kind is not Kind.NUMBER or read_unit(column.title):
        return column
    if not (is_about_time(column) or column.says(_ABOUT_DATES)):
        return column
    values = rough_numbers(re.sub(r"(?<=\d)[,. ](?=\d{3}(?![\d.,]))", "", column.text).split("\n"))
    days = np.unique(values[np.isfinite(values)])
    if len(days) < 3:
        return column
    if days[0] > 19_700_000 and days[-1] < 21_000_000 and not (days % 1).any():
        return replace(column, kind=Kind.STAMP, text=spelled_out(re.sub(r"(?m)\.0$", "", column.text)))
    if not (days[0] > 25_569 and days[-1] < 73_000 and 1 <= np.median(np.diff(days)) <= 95):
        return column
    dates = np.datetime64("1899-12-30") + np.nan_to_num(values, posinf=0, neginf=0).astype(int)
    cells = np.where(np.isfinite(values), dates.astype(str), column.cells)
    return replace(column, kind=Kind.STAMP, text="\n".join(cells))
