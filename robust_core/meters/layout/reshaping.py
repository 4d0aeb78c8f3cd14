"""Brings other shapes of table to one: a row for each time, and a column for each quantity."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust_core.meters import limits
from robust_core.meters.layout.table import RawColumn, RawTable, Row, new_column
from robust_core.meters.layout.time_columns import is_about_time, part_of_time, rough_numbers
from robust_core.meters.vocabulary.calendar import DAY, MONTHS
from robust_core.meters.vocabulary.cells import EXACT_POINT, Kind, cell_at, is_blank, shown
from robust_core.meters.vocabulary.dates import date_readings, month_of, spelled_out, split_stamp
from robust_core.meters.vocabulary.families import channel_meaning, families_in
from robust_core.meters.vocabulary.units import read_unit
from robust_core.meters.wording import refusal

_SLOT = re.compile(
    r"(\D{0,40}?)(\d{1,4}(?::\d\d)?)(?::00)?(?: ?[ap]m\b)?(?: ?(?:[-–]|to) ?[\d:]+(?: ?[ap]m)?)?(\D{0,20})",
    re.I,
)
_A_DATE = re.compile(
    r"\d{1,4}[-./年]\d\d?[-./月]\d{1,4}|\d\d?\.?[ -][^\W\d]+[ -]\d{4}|[^\W\d]+ \d\d?,? \d{4}"
)
_NEM12 = re.compile(r"(?im)^\W*(?:100\W+NEM12|200\W.*\n\W*300\W+\d{8}\W)")


def with_block_titles(table: RawTable, titles: list[Row]) -> RawTable:
    """What the titles over each block of rows say becomes a column: their date, or what tells them apart."""
    blocks: dict[int, list[str]] = {}
    for number, cells in titles:
        blocks.setdefault(int(np.searchsorted(table.rows, number)), []).extend(filter(None, cells))
    blocks.pop(len(table.rows), None)
    if any(split_stamp(f.head(1)[0].lower())[0].strip() for f in table.of_kind(Kind.STAMP)):
        common = set.intersection(*map(set, blocks.values())) if blocks else set()
        own = ([c for c in cells if c not in common and not _A_DATE.search(c)] for cells in blocks.values())
        header, kind, labels = "block", Kind.TEXT, [" ".join(cells) or "first" for cells in own]
    else:
        dates = (_A_DATE.findall(" | ".join(cells).lower())[::-1] for cells in blocks.values())
        header, kind, labels = "date", Kind.STAMP, [next(filter(date_readings, found), "") for found in dates]
    if len(set(labels)) < 2 or 0 not in blocks:
        return table
    cells = np.repeat(np.array(labels, dtype=object), np.diff([*blocks, len(table.rows)])).tolist()
    return replace(table, columns=(*table.columns, new_column(header, kind, cells)))


def without_subtotals(table: RawTable) -> RawTable:
    """Whatever they are called, subtotals are the sum of an hour's or a day's rows, time after time."""

    def subtotals(cells: list[str], count: int) -> NDArray[np.bool_]:
        values = np.nan_to_num(rough_numbers(cells), posinf=0, neginf=0)
        for way in (1, -1):  # below their rows, or above them
            rows = pd.Series(values[::way]).shift().rolling(count)
            sums, highest = rows.sum().to_numpy()[::way], rows.max().to_numpy()[::way]
            found = (values > 2 * highest) & np.isclose(values, sums, rtol=2e-3)
            if found.sum() >= max(2, 48 // count, 0.8 * (len(values) // (count + 1))):
                return found
        return np.zeros(len(values), dtype=bool)

    for column in [f for f in table.of_kind(Kind.NUMBER) if not is_about_time(f)][:3]:
        for count in (4, 24, 48, 96):
            if subtotals(column.head(), count).any() and (found := subtotals(column.cells, count)).any():
                return table.only(~found).noting("Passed over as sums of other rows.", rows=table.rows[found])
    return table


def days_as_rows(table: RawTable) -> RawTable:
    """Utilities often give a row for each day, and a column for each time and unit."""
    groups: dict[str, list[RawColumn]] = {}
    for column in table.of_kind(Kind.NUMBER, Kind.BLANK):
        if slot := _SLOT.fullmatch(column.header):
            groups.setdefault(f"{slot[1]} {slot[3]}".strip(" _-#"), []).append(column)
    groups = {title: slots for title, columns in groups.items() if (slots := _slots_of_a_day(columns))}
    dates = [f for f in table.columns if f.kind is Kind.STAMP or (is_about_time(f) and not part_of_time(f))]
    if not dates or len({len(slots) for slots in groups.values()}) != 1:
        return table
    days = [split_stamp(cell)[0] for cell in spelled_out(dates[0].text).split("\n")]
    if len(days) > 1 and len(set(days)) * 4 <= len(days):
        return table  # many meters, and a row for each time
    first = next(iter(groups.values()))
    limits.check_table_size(table.name, len(days) * len(first), len(groups) + 1)
    columns = [new_column("time", Kind.STAMP, (stamp for day in days for stamp in _stamps(day, len(first))))]
    for title, slots in groups.items():
        header = title if title and (read_unit(title) or families_in(title) or len(groups) > 1) else "values"
        columns.append(RawColumn(header, (header, "values"), slots[0].unit, Kind.NUMBER, _row_by_row(slots)))
    labels = [f for f in table.of_kind(Kind.TEXT) if f.header and not re.search(r"\d", f.header)]
    columns += [replace(f, text=_row_by_row([f] * len(first))) for f in labels[:10]]
    text = f"Each row is a day. Its columns {first[0].header} to {first[-1].header} were read from midnight."
    return replace(table, columns=tuple(columns), rows=np.repeat(table.rows, len(first))).noting(text)


def days_as_columns(table: RawTable) -> RawTable:
    """Others give a column for each day, and a row for each time."""
    days = [f for f in table.columns if _A_DATE.search(f.header) and date_readings(f.header.lower())]
    times = [f for f in table.columns if f not in days and is_about_time(f)]
    if len(days) < 2 or not times or len(table.rows) > 300 or _A_DATE.search(times[0].text):
        return table
    columns = (
        new_column("date", Kind.STAMP, [f.header for f in days] * len(table.rows)),
        replace(times[0], text=_row_by_row(times[:1] * len(days))),
        replace(days[0], header="values", names=("values", *days[0].names[1:]), text=_row_by_row(days)),
    )
    return replace(table, columns=columns, rows=table.rows.repeat(len(days))).noting("Each column is a day.")


def _row_by_row(columns: list[RawColumn]) -> str:
    return "\n".join(map("\n".join, zip(*(column.cells for column in columns), strict=True)))


def _slots_of_a_day(columns: list[RawColumn]) -> list[RawColumn]:
    """Nothing, unless their headers run through a day. Those of a clock change's extra hour are dropped."""
    count = next((n for n in (24, 48, 96, 144, 288) if len(columns) in (n, n + n // 24)), 0)
    extra = (sum(not is_blank(c) and c != "0" for c in f.cells) - len(f.cells) / 50 for f in columns[count:])
    if not count or max(extra, default=0) > 1:
        return []
    times = (_SLOT.sub(r"\2", f.header) for f in columns[:count])
    numbers = [list(map(int, re.findall(r"\d\d(?=\d\d\b)|\d+", time))) for time in times]
    step = DAY // count if len(numbers[0]) == 2 else 1
    places = np.array([parts[0] * 60 + parts[1] if len(parts) == 2 else parts[0] for parts in numbers])
    is_day = any(((places - np.arange(first, count + first) * step) % 720 == 0).all() for first in (0, 1))
    return columns[:count] if is_day else []


def _stamps(day: str, count: int) -> list[str]:
    return [f"{day} {minute // 60}:{minute % 60:02d}" for minute in range(0, DAY, DAY // count)]


def is_nem12(first_rows: list[list[str]]) -> bool:
    return _NEM12.search("\n".join(map(",".join, first_rows))) is not None


def nem12_tables(name: str, records: Iterable[list[str]]) -> dict[str, RawTable]:
    """Australia's format: a record 200 names a channel, its unit and its step, and each 300 holds a day."""
    channels: dict[tuple[str, str], list[tuple[int, str, str]]] = {}  # of rows, stamps and values
    title, unit, count = "", "", 0
    for number, record in enumerate(records, 1):
        cells = [cell.strip('" ') for cell in record] or [""]
        if cells[0] == "200" and len(cells) > 8 and cells[8] in ("1", "5", "10", "15", "30", "60"):
            title = f"{cells[1]} {cells[4]} {channel_meaning(cells[4])}".strip()
            unit, count = cells[7], DAY // int(cells[8])
        elif cells[0] in ("200", "300"):
            quality = cell_at(cells, count + 2)
            if not count or not re.fullmatch(r"[A-Z]\d*", quality) or not re.fullmatch(r"\d{8}", cells[1]):
                raise refusal("This record does not fit the NEM12 format.", file=name, rows=[number])
            values = [""] * count if quality == "N" else cells[2 : count + 2]  # N: its zeros are no readings
            readings = channels.setdefault((title, unit), [])
            readings += zip([number] * count, _stamps(spelled_out(cells[1]), count), values, strict=True)
            limits.check_table_size(name, len(readings), len(channels))
    if not channels:
        raise refusal("It holds no readings.", file=name)
    tables = {}
    for (title, unit), readings in channels.items():
        rows, stamps, texts = zip(*readings, strict=True)
        exact = (text.replace(".", EXACT_POINT) for text in texts)
        columns = (new_column("time", Kind.STAMP, stamps), new_column(unit, Kind.NUMBER, exact))
        key = f"{title} {unit}" if title in tables else title
        tables[key] = RawTable(name, columns, np.array(rows), (1, number), ",").as_meter(key)
    return tables


def months_as_dates(table: RawTable) -> RawTable:
    """Bills name months, in a column or across the top, or give both dates in a cell. These become dates."""
    has_days = any(part_of_time(f) in ("day", "hour") for f in table.of_kind(Kind.NUMBER))
    if has_days or len(table.rows) > limits.MAX_BILLS:
        return table
    across = [f for f in table.columns if month_of(f.header)]
    if len(across) >= 12 and (labels := [f.cells for f in table.of_kind(Kind.TEXT)]):
        titles = (" ".join(cells).strip() for cells in zip(*labels, strict=True))
        rows = zip(*(f.cells for f in across), strict=True)
        columns = [new_column(title, Kind.NUMBER, row) for title, row in zip(titles, rows, strict=True)]
        months = new_column("month", Kind.TEXT, (f.header for f in across))
        table = replace(table, columns=(months, *columns), rows=np.arange(1, len(across) + 1))
        table = table.noting("Each column is a month. Messages call them rows, from 1.")
    for position, column in enumerate(table.columns):
        kept = np.array([bool(month_of(c) or c[:1].isdigit() or _A_DATE.search(c)) for c in column.cells])
        # Sums and means may follow the months, or each quarter.
        is_mostly = len(kept) > 3 and (kept[:-3].all() or kept.sum() >= max(12, 0.7 * len(kept)))
        if is_mostly and (dates := _billing_dates(bills := table.only(kept), position)):
            bills = replace(
                bills, columns=(*dates, *bills.columns[:position], *bills.columns[position + 1 :])
            )
            return bills if kept.all() else bills.noting("No month; not used.", rows=table.rows[~kept])
    return table


def _billing_dates(table: RawTable, position: int) -> list[RawColumn]:
    column = table.columns[position]
    cells = shown(column.text).split("\n")
    spans = [_A_DATE.findall(cell.lower()) for cell in cells]
    if all(len(span) == 2 for span in spans) and ":" not in column.text:
        firsts, lasts = zip(*spans, strict=True)
        return [new_column("from", Kind.STAMP, firsts), new_column("to", Kind.STAMP, lasts)]
    is_month = part_of_time(column) == "month"
    found = [month for cell in cells if (month := month_of(cell) or (is_month and month_of(f"{cell}月")))]
    if len(found) < len(cells) or len({month for _, month in found}) < 3 or len(found) > 8 * len(set(found)):
        return []
    years = next((f.cells for f in table.columns if part_of_time(f) == "year"), [""] * len(cells))
    days = (f"1 {MONTHS[m - 1]} {year or other}" for (year, m), other in zip(found, years, strict=True))
    return [new_column("month", Kind.STAMP, days)]
