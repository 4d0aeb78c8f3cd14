"""Australia's NEM12: a record 200 names a channel, its unit and its step, and each 300 holds a day."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from robust_core.meters import limits
from robust_core.meters.layout.reshaping import stamps_of_day
from robust_core.meters.layout.table import RawTable, new_column
from robust_core.meters.vocabulary.calendar import DAY
from robust_core.meters.vocabulary.cells import EXACT_POINT, Kind, cell_at
from robust_core.meters.vocabulary.dates import date_readings, spelled_out
from robust_core.meters.vocabulary.families import channel_meaning
from robust_core.meters.wording import quoted, refusal

_OPENING = re.compile(r"(?im)^\W*(?:100\W+NEM12|200\W.*\n\W*300\W+\d{8}\W)")
_WHOLE = re.compile(r"(?<=\d)\.0$")
_QUALITY = re.compile(r"[AEFNSV]\d*", re.IGNORECASE)


def is_nem12(first_rows: list[list[str]]) -> bool:
    return _OPENING.search("\n".join(map(",".join, first_rows))) is not None


def nem12_tables(name: str, records: Iterable[list[str]]) -> dict[str, RawTable]:
    channels: dict[tuple[str, str], list[tuple[int, str, list[str]]]] = {}  # of rows, dates and values
    units: dict[str, str] = {}  # each as it is first spelt
    title, unit, count, total, values = "", "", 0, 0, list[str]()
    for number, record in enumerate(records, 1):
        kind, *cells = [_WHOLE.sub("", cell.strip('" ')) for cell in record] or [""]
        try:
            if kind == "200":
                title, unit, count = _channel(cells)
                unit, values = units.setdefault(unit.lower(), unit), []
            elif kind == "300":
                values, total = _day(cells, count), total + count
                channels.setdefault((title, unit), []).append((number, spelled_out(cells[0]), values))
                limits.check_table_size(name, total // len(channels), len(channels))
            elif kind == "400" and cell_at(cells, 2).upper() == "N" and all(map(str.isdecimal, cells[:2])):
                span = slice(max(int(cells[0][:4] or 0) - 1, 0), int(cells[1][:4]))
                values[span] = [""] * len(values[span])
        except _MisfitError as flaw:
            raise refusal(
                f"This record does not fit the NEM12 format: {flaw}.", file=name, rows=[number]
            ) from None
    if not channels:
        raise refusal("It holds no readings.", file=name)
    tables = {}
    for (title, unit), days in channels.items():
        stamps = (stamp for _, date, day in days for stamp in stamps_of_day(date, len(day)))
        exact = (text.replace(".", EXACT_POINT) for *_, day in days for text in day)
        columns = (new_column("time", Kind.STAMP, stamps), new_column(unit, Kind.NUMBER, exact))
        rows = np.repeat([row for row, *_ in days], [len(day) for *_, day in days])
        key = f"{title} {unit}" if title in tables else title
        tables[key] = RawTable(name, columns, rows, (1, number), ",", has_no_totals=True).as_meter(key)
    return tables


class _MisfitError(Exception):
    """What is wrong with a record."""


def _channel(cells: list[str]) -> tuple[str, str, int]:
    """Its title, its unit, and how many values a day has."""
    minutes = cell_at(cells, 7)
    if not re.fullmatch(r"0*[1-9]\d?", minutes) or DAY % int(minutes):
        raise _MisfitError(f"its ninth field, {quoted(minutes)}, should be the step in minutes, such as 30")
    suffix = cells[3] or cells[2]
    return f"{cells[0]} {suffix} {channel_meaning(suffix)}".strip(), cells[6], DAY // int(minutes)


def _day(cells: list[str], count: int) -> list[str]:
    if not count:
        raise _MisfitError("no record 200 above it names the meter, its unit and its step")
    if not date_readings(spelled_out(date := cell_at(cells, 0))):
        raise _MisfitError(f"{quoted(date)} should be a date, such as 20240401")
    # Some portals leave out the quality flag and all that follows it.
    filled = max(at for at, cell in enumerate(cells) if cell) + 1
    end = next((at for at, cell in enumerate(cells) if _QUALITY.fullmatch(cell)), filled)
    if end - 1 != count:
        step = f"the step of {DAY // count} min in the record 200 above it"
        raise _MisfitError(
            f"it has {end - 1} values, but {step} makes {count}. Correct the one that is wrong"
        )
    return [""] * count if cell_at(cells, end).upper() == "N" else cells[1:end]  # N: zeros are no readings
