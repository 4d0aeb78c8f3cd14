"""Puts the rows of one file in order on a regular clock."""

from __future__ import annotations

import calendar
import datetime as dt
import math
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.layout.time_columns import (
    OTHER_TIME,
    TimeText,
    find_time,
    is_about_time,
    part_of_time,
)
from robust_core.meters.stamps.clock import clock_changes, regular_starts
from robust_core.meters.stamps.leave_out import NONE_LEFT, LeaveOut
from robust_core.meters.stamps.parsing import EPOCH, read_stamps
from robust_core.meters.vocabulary.calendar import DAY, Minutes, moment
from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.wording import duration, quoted, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import note
from robust_core.model.schema import DemandSource

_COUNTING = setting("step_minutes", when="To count the rows from 1 January", ask="MINUTES")


@dataclass(frozen=True, eq=False)
class RowTimes:
    """The rows that are used, in order of time."""

    table: RawTable
    positions: Indices  # in the table
    starts: Minutes  # since 1970 on the site's clock
    lengths: Minutes
    second_time: NDArray[np.bool_]  # in the hour that comes twice when clocks go back
    skipped: Minutes  # every minute that the clock skips
    left_out: Minutes  # the starts of the rows that the user leaves out
    has_year: bool
    offset: Array | None = None
    repeats: tuple[Indices, Indices] | None = None  # positions of rows, and of earlier ones with their stamp

    @property
    def step(self) -> int:
        return math.gcd(*np.unique(self.lengths).tolist())


def read_times(table: RawTable, source: DemandSource, leave_out: LeaveOut, notes: list[str]) -> RowTimes:
    left_out = leave_out.by_row(table)
    text = find_time(table, source)
    if text and (text.seconds is not None or len(set(text.times)) > 1):
        stamps = read_stamps(table, text, source, leave_out, notes)
        starts, lengths = regular_starts(table, stamps, source, leave_out, notes)
        offset, has_year = stamps.offset, stamps.has_year
        if source.step_minutes and source.step_minutes not in lengths:
            notes.append(note("It has time stamps, so the step that was given is not used.", file=table.name))
    else:
        _refuse_unread_time(table, text, source)
        starts, step = _counted(table, source, notes)
        lengths, offset, has_year = np.full(len(starts), step), None, source.year is not None
    inside = np.isfinite(starts)
    if has_year:
        inside &= between_dates(table, starts, source)
        left_out = left_out | leave_out.by_time(starts)
    if (left_out & inside).any():
        notes.append(note("Left out, as asked.", file=table.name, rows=table.rows[left_out & inside]))
    elif leave_out.times and has_year:
        notes.append(note("The dates to leave out match none of the rows used.", file=table.name))
    positions = np.flatnonzero(inside & ~left_out)
    if not len(positions):
        raise InputError(NONE_LEFT)
    if (np.diff(starts[positions]) < 0).sum() > len(positions) / 2:
        positions = positions[::-1]
    positions = positions[np.argsort(starts[positions], kind="stable")]

    ordered = starts[positions].astype(np.int64)
    second_time, skipped = clock_changes(
        ordered, lengths[positions], None if offset is None else offset[positions], has_year
    )
    firsts = positions[np.searchsorted(ordered, ordered)]
    is_copy = (firsts != positions) & ~second_time
    kept = positions[~is_copy]
    return RowTimes(
        table,
        kept,
        ordered[~is_copy],
        lengths[kept],
        second_time[~is_copy],
        skipped,
        np.setdiff1d(starts[left_out & inside].astype(np.int64), ordered),
        has_year,
        None if offset is None else offset[kept],
        (positions[is_copy], firsts[is_copy]) if is_copy.any() else None,
    )


def between_dates(table: RawTable, starts: Array, source: DemandSource) -> NDArray[np.bool_]:
    first = (source.start - EPOCH).days * DAY if source.start else -np.inf
    stop = ((source.end - EPOCH).days + 1) * DAY if source.end else np.inf
    inside = (starts >= first) & (starts < stop)
    if not inside.any():
        text = f"It runs from {moment(np.nanmin(starts))} to {moment(np.nanmax(starts))}, not on those days."
        raise refusal(
            text, replace(setting("from", when="To use them all"), also=(setting("to"),)), file=table.name
        )
    return inside


def _refuse_unread_time(table: RawTable, text: TimeText | None, source: DemandSource) -> None:
    """Counting rows from 1 January would be a silent error where a column says otherwise."""
    if source.step_minutes:
        return
    if text:
        flaw = "The dates have no time of day. Give steps of at most 12 h, or a year of monthly bills."
        counting = [_COUNTING] * (
            len(set(text.dates)) * 2 <= len(text.dates)
        )  # else each row is a day or more
        raise refusal(flaw, OTHER_TIME, *counting, file=table.name, column=text.columns[0].header)
    for column in table.columns:
        first = column.head(1)[0]
        if part_of_time(column) == "month" and not re.match(r"0?1\b|0$|j[aä]n|\d{4}\D01", first.lower()):
            flaw = f"The values start in month {first}, but have no day and time. Add time stamps."
            raise refusal(flaw, _COUNTING, **table.at(0, column))
        is_text = (
            column.kind is Kind.TEXT and sum(map(str.isdigit, first)) >= 4 and len(set(column.head())) > 20
        )
        if is_text or source.time_column or (column.kind is Kind.NUMBER and _is_long_stamp(first, column)):
            flaw = f"{quoted(first)} is not understood as a date and time. Write it as 2016-03-04 08:30."
            raise refusal(flaw, OTHER_TIME, _COUNTING, **table.at(0, column))


def _is_long_stamp(cell: str, column: RawColumn) -> bool:
    return is_about_time(column) and not part_of_time(column) and len(cell) > 6


def _counted(table: RawTable, source: DemandSource, notes: list[str]) -> tuple[Array, int]:
    """Starts for bare values. An empty line is a missing value unless the year is full without it."""
    rows, (top, bottom) = table.rows, table.span
    ways = (
        (rows - rows[0], rows[-1] - rows[0] + 1),
        (np.arange(len(rows)), len(rows)),
        (rows - top, rows[-1] - top + 1),
        (rows - rows[0], bottom - rows[0] + 1),
    )
    fitting = [
        (places, days, days * DAY // count)
        for places, count in ways
        for days in (365, 366)
        if count % days == 0 and count >= 2 * days and DAY % (count // days) == 0
        if source.step_minutes in (None, days * DAY // count)
    ]
    if fitting:
        places, days, step = fitting[0]
    elif source.step_minutes and DAY % source.step_minutes == 0:
        is_spaced = len(rows) > 1 and np.diff(rows).min() > 1
        places, days, step = ways[1 if is_spaced else 0][0], 0, source.step_minutes
    elif source.step_minutes:
        raise refusal("It does not divide a day. Use 15, 30, 60 or the like.", key="demand.step_minutes")
    else:
        text = (
            f"It has no time stamps, and its {len(rows):,} values are not a year, which has 8,760 hours or "
            "35,040 quarter-hours. Add time stamps, or to a period table a column hours_per_year."
        )
        raise refusal(text, _COUNTING, file=table.name, rows=range(rows[0], rows[-1] + 1))
    year = source.year or (2004 if days == 366 else 2001)
    if days == 366 and not calendar.isleap(year):
        raise refusal(f"{table.name} holds 366 days, but {year} has 365.", key="demand.year")
    if _counts_down(table):
        places = places[-1] - places
    starts = (dt.date(year, 1, 1) - EPOCH).days * DAY + places * float(step)
    if days == 365 and calendar.isleap(year):
        starts[places * step >= 59 * DAY] += DAY  # such a year has no 29 February
    text = f"It has no time stamps. Its values were taken as steps of {duration(step)} from 1 January."
    remedies = [replace(_COUNTING, when="If that is wrong")] * bool(not source.step_minutes and step != 60)
    notes.append(note(text, *remedies, file=table.name))
    return starts, step


def _counts_down(table: RawTable) -> bool:
    for column in filter(is_about_time, table.columns):
        cells = column.head(50)
        if len(cells) > 30 and all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            return bool((np.diff(list(map(int, cells))) == -1).all())
    return False
