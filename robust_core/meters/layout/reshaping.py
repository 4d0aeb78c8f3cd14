"""Brings other shapes of table to one: a row for each time, and a column for each quantity."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust_core.meters import limits
from robust_core.meters.layout.table import RawColumn, RawTable, Row, new_column
from robust_core.meters.layout.time_columns import is_about_time, part_of_time, rough_numbers
from robust_core.meters.vocabulary.calendar import DAY
from robust_core.meters.vocabulary.cells import Kind, is_blank
from robust_core.meters.vocabulary.dates import A_DATE, date_readings, spelled_out, split_stamp
from robust_core.meters.vocabulary.families import families_in
from robust_core.meters.vocabulary.units import read_unit

_SLOT = re.compile(
    r"(\D{0,40}?)(\d{1,4}(?::\d\d)?)(?::00)?(?: ?[ap]m\b)?(?: ?(?:[-–]|to) ?[\d:]+(?: ?[ap]m)?)?(\D{0,20})",
    re.I,
)


def with_block_titles(table: RawTable, titles: list[Row]) -> RawTable:
    """What the titles over each block of rows say becomes a column: their date, or what tells them apart."""
    blocks: dict[int, list[str]] = {}
    for number, cells in titles:
        blocks.setdefault(int(np.searchsorted(table.rows, number)), []).extend(filter(None, cells))
    blocks.pop(len(table.rows), None)
    if any(split_stamp(f.head(1)[0].lower())[0].strip() for f in table.of_kind(Kind.STAMP)):
        common = set.intersection(*map(set, blocks.values())) if blocks else set()
        own = ([c for c in cells if c not in common and not A_DATE.search(c)] for cells in blocks.values())
        header, kind, labels = "block", Kind.TEXT, [" ".join(cells) or "first" for cells in own]
    else:
        dates = (A_DATE.findall(" | ".join(cells).lower())[::-1] for cells in blocks.values())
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
    columns = [
        new_column("time", Kind.STAMP, (stamp for day in days for stamp in stamps_of_day(day, len(first))))
    ]
    for title, slots in groups.items():
        header = title if title and (read_unit(title) or families_in(title) or len(groups) > 1) else "values"
        columns.append(RawColumn(header, (header, "values"), slots[0].unit, Kind.NUMBER, _row_by_row(slots)))
    labels = [f for f in table.of_kind(Kind.TEXT) if f.header and not re.search(r"\d", f.header)]
    columns += [replace(f, text=_row_by_row([f] * len(first))) for f in labels[:10]]
    text = f"Each row is a day. Its columns {first[0].header} to {first[-1].header} were read from midnight."
    return replace(table, columns=tuple(columns), rows=np.repeat(table.rows, len(first))).noting(text)


def days_as_columns(table: RawTable) -> RawTable:
    """Others give a column for each day, and a row for each time."""
    days = [f for f in table.columns if A_DATE.search(f.header) and date_readings(f.header.lower())]
    times = [f for f in table.columns if f not in days and is_about_time(f)]
    if len(days) < 2 or not times or len(table.rows) > 300 or A_DATE.search(times[0].text):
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


def stamps_of_day(day: str, count: int) -> list[str]:
    return [f"{day} {minute // 60}:{minute % 60:02d}" for minute in range(0, DAY, DAY // count)]
