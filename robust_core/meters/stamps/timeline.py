"""Puts the rows of one file in order on a regular clock."""

from __future__ import annotations

import calendar
import datetime as dt
import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.layout.time_columns import TimeText, find_time, is_about_time, part_of_time
from robust_core.meters.stamps.clock import clock_changes, regular_starts
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.stamps.parsing import EPOCH, read_stamps
from robust_core.meters.vocabulary.calendar import DAY, Minutes, moment
from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.wording import duration, option, quoted
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import rows_in_words
from robust_core.model.schema import DemandSource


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
    notes: list[str] = field(default_factory=list)

    @property
    def step(self) -> int:
        return math.gcd(*np.unique(self.lengths).tolist())


def read_times(table: RawTable, source: DemandSource, leave_out: LeaveOut) -> RowTimes:
    left_out = leave_out.by_row(table)
    text = find_time(table, source)
    if text and (text.seconds is not None or len(set(text.times)) > 1):
        starts, lengths, offset, has_year, notes = _stamped(table, text, source, left_out)
    else:
        _refuse_unread_time(table, text, source)
        starts, step, notes = _counted(table, source)
        lengths, offset, has_year = np.full(len(starts), step), None, source.year is not None
    inside = np.isfinite(starts)
    if has_year:
        inside &= _between(table, starts, source)
        left_out = left_out | leave_out.by_time(starts)
    if (left_out & inside).any():
        notes.append(f"{table.name}: {rows_in_words(table.rows[left_out & inside])} left out, as asked.")
    elif leave_out.times and has_year:
        notes.append(f"{table.name}: demand.leave_out matches none of the rows used.")
    positions = np.flatnonzero(inside & ~left_out)
    if not len(positions):
        raise InputError(f"demand.leave_out leaves no row of {table.name}. Leave out fewer rows.")
    if (np.diff(starts[positions]) < 0).sum() > len(positions) / 2:
        positions = positions[::-1]
    positions = positions[np.argsort(starts[positions], kind="stable")]

    ordered = starts[positions].astype(np.int64)
    changes = clock_changes(
        ordered, lengths[positions], None if offset is None else offset[positions], has_year
    )
    notes += [f"{table.name}: {note}" for note in changes.notes]
    firsts = positions[np.searchsorted(ordered, ordered)]
    is_copy = (firsts != positions) & ~changes.second_time
    kept = positions[~is_copy]
    return RowTimes(
        table,
        kept,
        ordered[~is_copy],
        lengths[kept],
        changes.second_time[~is_copy],
        changes.skipped,
        np.setdiff1d(starts[left_out & inside].astype(np.int64), ordered),
        has_year,
        None if offset is None else offset[kept],
        (positions[is_copy], firsts[is_copy]) if is_copy.any() else None,
        notes,
    )


def _stamped(
    table: RawTable, text: TimeText, source: DemandSource, left_out: NDArray[np.bool_]
) -> tuple[Array, Minutes, Array | None, bool, list[str]]:
    stamps = read_stamps(table, text, source, left_out)
    starts, lengths, notes = regular_starts(table, stamps, source, left_out)
    if source.step_minutes and source.step_minutes not in lengths:
        notes.append(
            f"{table.name} has time stamps {duration(lengths.min())} apart; demand.step_minutes is not used."
        )
    return starts, lengths, stamps.offset, stamps.has_year, [*stamps.notes, *notes]


def _between(table: RawTable, starts: Array, source: DemandSource) -> NDArray[np.bool_]:
    first = (source.start - EPOCH).days * DAY if source.start else -np.inf
    stop = ((source.end - EPOCH).days + 1) * DAY if source.end else np.inf
    inside = (starts >= first) & (starts < stop)
    if not inside.any():
        raise InputError(
            f"{table.name} has no row from {source.start or 'its start'} to {source.end or 'its end'}. It "
            f"runs from {moment(np.nanmin(starts))} to {moment(np.nanmax(starts))}; change --from and --to."
        )
    return inside


def _refuse_unread_time(table: RawTable, text: TimeText | None, source: DemandSource) -> None:
    """Counting rows from 1 January would be a silent error where a column says otherwise."""
    if source.step_minutes:
        return
    counting = (
        f"To count the rows from 1 January instead, give their step, as with {option('step_minutes', 60)}."
    )
    if text:
        raise InputError(
            f"{table.name}, column {quoted(text.columns[0].header)}: the dates have no changing time of day. "
            "Totals for days or months hide the peaks that size a plant, so give readings for steps of at "
            f"most 12 h. If another column has the time, name both in demand.time_column. {counting}"
        )
    for column in table.columns:
        first = column.head(1)[0]
        if part_of_time(column) == "month" and not re.match(r"0?1\b|0$|j[aä]n|\d{4}\D01", first.lower()):
            raise InputError(
                f"{table.place(0, column)}: the values start in month {first}, but have no day and time. "
                f"Add columns day and hour, or time stamps. {counting}"
            )
        is_text = (
            column.kind is Kind.TEXT and sum(map(str.isdigit, first)) >= 4 and len(set(column.head())) > 20
        )
        if is_text or source.time_column or (column.kind is Kind.NUMBER and _is_long_stamp(first, column)):
            raise InputError(
                f"{table.place(0, column)}: {quoted(first)} is not understood as a date and time. "
                f"Write it as 2016-03-04 08:30, or name the right column in demand.time_column. {counting}"
            )


def _is_long_stamp(cell: str, column: RawColumn) -> bool:
    return is_about_time(column) and not part_of_time(column) and len(cell) > 6


def _counted(table: RawTable, source: DemandSource) -> tuple[Array, int, list[str]]:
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
        raise InputError(
            f"demand.step_minutes: {source.step_minutes} does not divide a day. Use 15, 30, 60 or the like."
        )
    else:
        under = f", under {quoted(table.columns[-1].header)}" if top > 1 else ""
        raise InputError(
            f"{table.name} has no time stamps, and its {len(rows):,} values "
            f"(rows {rows[0]:,} to {rows[-1]:,}{under}) are "
            "not a year, which has 8,760 hours or 35,040 quarter-hours. Add a column of time stamps, or give "
            f"the step, as with {option('step_minutes', 60)}. A period table needs a column hours_per_year."
        )
    year = source.year or (2004 if days == 366 else 2001)
    if days == 366 and not calendar.isleap(year):
        raise InputError(f"demand.year: {table.name} holds 366 days, but {year} has 365. Give a leap year.")
    if _counts_down(table):
        places = places[-1] - places
    starts = (dt.date(year, 1, 1) - EPOCH).days * DAY + places * float(step)
    if days == 365 and calendar.isleap(year):
        starts[places * step >= 59 * DAY] += DAY  # such a year has no 29 February
    taken = f"Its {len(rows):,} values were taken as steps of {duration(step)} from 1 January"
    advice = (
        "" if source.step_minutes or step == 60 else f"; if that is wrong, use {option('step_minutes', 60)}"
    )
    return starts, step, [f"{table.name} has no time stamps. {taken}{advice}."]


def _counts_down(table: RawTable) -> bool:
    for column in filter(is_about_time, table.columns):
        cells = column.head(50)
        if len(cells) > 30 and all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            return bool((np.diff(list(map(int, cells))) == -1).all())
    return False
