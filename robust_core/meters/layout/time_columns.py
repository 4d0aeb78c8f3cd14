"""Which columns tell the time: the stamps of a time series, or a period table's days, hours and weights."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust_core.meters.layout.heading import A_YEAR, WEIGHT, as_words
from robust_core.meters.layout.table import RawColumn, RawTable, no_such_column
from robust_core.meters.vocabulary.calendar import MONTHS
from robust_core.meters.vocabulary.cells import Kind, shown
from robust_core.meters.vocabulary.dates import date_readings, spelled_out, split_stamp, split_stamps
from robust_core.meters.vocabulary.units import unit_in
from robust_core.meters.wording import refusal, setting
from robust_core.model.demand import Array
from robust_core.model.units import plain

PARTS = {
    "year": r"year|yr|yyyy|jahr|année|año|年",
    "month": r"month|mon|mo|monat|mois|mes|月",
    "day": r"day|dy|dd|day of month|tag|jour|día|日",
    "hour": r"(?:(?:start|end) )?(?:hour|hr|h|hh|he|hb)(?: ?(?:end|beg|start|of)[a-z ]*)?"
    r"|stunde|heure|hora|時|時刻|時間"
    r"|time|zeit|uhrzeit|(?:settlement )?period|interval|コマ|時刻コード",
    "minute": r"minute|min|分",
}
OTHER_TIME = setting("time_column", when="If another column has the time of all rows", ask="HEADER")
_TIME_WORDS = re.compile(r"time|date|stamp|zeit|datum|fecha|epoch|unix|日時|日付|年月日|時刻|^(?:ts|t|dt)$")
CLERICAL = re.compile(r"modif|updated|created|revised")  # when a row was written, not what it is about
_COUNTER = re.compile(r"column \d+|unnamed.*|index|idx|row|line|step|record|[#in]|n[or]\.?|number|id")
_ENDING = re.compile(
    r"(?<![a-z])(?:end(?:ing|e|time|date)?|he|to|until|bis|fin)(?![a-z])|(?:hour|time|interval)end|終了"
)


@dataclass(frozen=True, eq=False)
class TimeText:
    columns: tuple[RawColumn, ...]
    dates: list[str]
    times: list[str]
    seconds: Array | None = None  # after midnight, where a column of numbers gives them
    ending: bool = False  # a header or the numbering says that stamps mark ends

    @property
    def has_hours(self) -> bool:
        return self.seconds is not None or len(set(self.times)) > 1


def part_of_time(column: RawColumn) -> str | None:
    name = re.sub(r"[_-]", " ", re.sub(r" ?[(\[].*", "", plain(column.header)))
    part = next((part for part, pattern in PARTS.items() if re.fullmatch(pattern, name)), None)
    # A meter's register may be called Day too.
    is_register = part == "day" and column.kind is Kind.NUMBER and unit_in(column.title)
    return None if is_register else part


def is_about_time(column: RawColumn) -> bool:
    """Whether the column is a stamp, a part of one, or a count of the rows."""
    if column.kind is Kind.STAMP or part_of_time(column):
        return True
    if unit_in(column.header) or unit_in(column.unit):
        return False
    if _TIME_WORDS.search(plain(column.header)):
        return True
    is_called_so = _COUNTER.fullmatch(plain(column.header)) and len(column.head(50)) > 21
    return bool(is_called_so and (np.abs(np.diff(rough_numbers(column.head(50)))) == 1).all())


def find_time(table: RawTable, given: str | tuple[str, ...] | None = None) -> TimeText | None:
    """None where the values have no stamps. `given` are the headers that the user names."""
    named = [given] if isinstance(given, str) else list(given or ())
    chosen = [column for header in named if (column := table.find(header))]
    if len(table.columns) > 1 and (absent := [header for header in named if not table.find(header)]):
        raise refusal(no_such_column([table], absent[0]), key="demand.time_column")
    columns = chosen or [f for f in table.columns if is_about_time(f)]
    columns = [f for f in columns if chosen or not f.says(CLERICAL)] or columns
    # Local time suits tariffs better than UTC, and a start needs no shift.
    columns.sort(key=lambda f: ("utc" in plain(f.header), says_end(f), "local" not in plain(f.header)))
    whole, dates, times = [], [], []
    for column in columns:
        head = _stamp_text(column, "\n".join(column.head()), bool(chosen)).split("\n")
        split = [split_stamp(line) for line in head if line]
        dated = sum(bool(date_readings(date)) for date, _ in split[:30]) > len(split[:30]) / 2
        varies = len({time for _, time in split}) > 1
        if dated and varies:
            whole.append(column)
        elif dated:
            dates.append(column)
        elif varies and column.kind is Kind.STAMP:
            times.append(column)
    parts = {part: f for f in reversed(columns) if f.kind is not Kind.STAMP and (part := part_of_time(f))}
    if len(chosen) == 2 and not times:
        parts["hour"] = next((f for f in chosen if f not in dates), chosen[1])

    def split_all(column: RawColumn) -> tuple[list[str], list[str]]:
        return split_stamps(_stamp_text(column, column.text, bool(chosen)))

    if whole:
        return TimeText((whole[0],), *split_all(whole[0]), ending=says_end(whole[0]))
    if dates:
        columns, (days, clocks) = [dates[0]], split_all(dates[0])
    elif {"month", "day"} <= set(parts):
        columns = [parts[part] for part in ("year", "month", "day") if part in parts]
        days, clocks = _dates_from_parts(parts), [""] * len(table.rows)
    else:
        return None
    if times:
        clocks = split_all(times[0])[1]
        return TimeText((*columns, times[0]), filled_down(days), clocks, ending=says_end(times[0]))
    if "hour" in parts:
        seconds, ending = _numbered_times(parts["hour"], parts.get("minute"))
        return TimeText((*columns, parts["hour"]), filled_down(days), clocks, seconds, ending)
    return TimeText(tuple(columns), days, clocks)


def says_end(column: RawColumn) -> bool:
    return _ENDING.search(plain(column.header)) is not None


def rough_numbers(cells: list[str]) -> Array:
    text = shown("\n".join(cells)).replace(",", ".")
    return np.asarray(pd.to_numeric(pd.Series(text.split("\n"), dtype=object), errors="coerce"), dtype=float)


def _stamp_text(column: RawColumn, text: str, is_chosen: bool) -> str:
    """Lower-case stamps. Excel's serial days and Unix time are written out."""
    if column.kind is Kind.NUMBER and (is_chosen or _TIME_WORDS.search(plain(column.header))):
        head = rough_numbers(column.head())
        usual = np.median(head[np.isfinite(head)]) if np.isfinite(head).any() else 0
        for low, high, origin, seconds, zone in (
            (25_569, 73_000, 25_569, 86_400, ""),
            (3e8, 1.9e9, 0, 1, "z"),
            (3e11, 1.9e12, 0, 1e-3, "z"),
        ):
            if low < usual < high and (origin == 0 or np.nanmedian(np.abs(np.diff(head, append=usual))) < 1):
                values = rough_numbers(text.split("\n"))
                valid = (values > low / 2) & (values < high * 2)
                whole = np.round((np.where(valid, values, origin) - origin) * seconds).astype("datetime64[s]")
                return "\n".join(np.where(valid, np.char.add(whole.astype(str), zone), "?")).lower()
    return spelled_out(text, dotted_times=re.search("[ T]", column.text[:200]) is not None)


def filled_down(dates: list[str]) -> list[str]:
    """A date often stands only on the first row of its day."""
    last = ""
    return [last := date or last for date in dates]


def _dates_from_parts(parts: dict[str, RawColumn]) -> list[str]:
    names = {f"{number:0{width}d}": name for number, name in enumerate(MONTHS, 1) for width in (1, 2)}
    cells = {part: re.sub(r"(?m)\.0$", "", f.text).split("\n") for part, f in parts.items()}
    months = [names.get(cell, cell).lower() for cell in cells["month"]]
    years = cells.get("year", [""] * len(months))
    return [" ".join(date).strip() for date in zip(cells["day"], months, years, strict=True)]


def _numbered_times(hour: RawColumn, minute: RawColumn | None) -> tuple[Array, bool]:
    """Seconds after midnight from hours, from 0830, from fractions of a day or from numbered intervals."""
    values = rough_numbers([cell.removesuffix("時") for cell in hour.cells])
    known = values[np.isfinite(values)]
    if not len(known):
        return values, False
    first, most = known.min(), np.quantile(known, 0.995, method="higher")
    if minute:
        minutes = rough_numbers(minute.cells)
        # Weather files count hours from 1 and the minutes within them up to 60.
        return ((values - (first == 1 and bool((minutes == 60).any()))) * 60 + minutes) * 60, says_end(hour)
    if most <= 1 and len(set(known)) > 2:
        return values * 86_400, says_end(hour)
    if most > 300:
        is_clock = (known % 100 < 60).all() and most <= 2400
        return (values // 100 * 60 + values % 100) * 60 if is_clock else values * np.nan, says_end(hour)
    a_day = next((count for count in (24, 48, 96, 144, 288) if most <= count * 25 / 24), 288)
    seconds = np.where((values >= 0) & (values <= a_day * 25 / 24), values * 86_400 / a_day, np.nan)
    return seconds, says_end(hour) or bool(first > 0 and most >= a_day)


_LOOSE_WEIGHT = r"(?:hours|weight|duration)(?: h| hours)?"
_DAY_COUNT = rf"(?:days|tage) ?{A_YEAR}|(?:number of )?days|年間日数|日数"
_HOUR = r"(?:start(?:ing)? ?)?(?:hour|hr|time)(?: of day)?(?: h)?|start|stunde|uhrzeit|時刻?"
_DAY = (
    r"(?:typical |representative )?(?:day|season|month|date)(?: ?type| name)?|typtag|tag|saison|季節|代表日"
)


@dataclass(frozen=True, eq=False)
class PeriodLayout:
    table: RawTable
    weight: RawColumn
    day: RawColumn | None
    hour: RawColumn | None
    counts_days: bool

    @property
    def columns(self) -> set[RawColumn]:
        return {column for column in (self.weight, self.day, self.hour) if column}


def period_layout(table: RawTable) -> PeriodLayout | None:
    """None for a time series."""

    def called(pattern: str) -> RawColumn | None:
        return next((f for f in table.columns if re.fullmatch(pattern, as_words(f.header))), None)

    weight, hour = called(WEIGHT.pattern), called(_HOUR)
    is_dated = any(split_stamp(f.head(1)[0].lower())[0] for f in table.of_kind(Kind.STAMP))
    days = None
    if not weight and hour and not is_dated:
        weight = called(_LOOSE_WEIGHT) or (days := called(_DAY_COUNT))
    if not weight:
        return None
    day = called(_DAY) or next((f for f in table.of_kind(Kind.TEXT) if f not in (hour, weight)), None)
    return PeriodLayout(table, weight, day, hour, counts_days=days is not None)
