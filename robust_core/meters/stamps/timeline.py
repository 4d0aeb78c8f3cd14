"""Puts the rows of one file in order on a regular clock, with its steps and clock changes."""

from __future__ import annotations

import calendar
import math
import re
from dataclasses import dataclass, replace

import numpy as np

from robust_core.meters.context import NONE_LEFT, Context
from robust_core.meters.layout.table import Mask, RawTable
from robust_core.meters.layout.time_columns import OTHER_TIME, find_time, is_about_time, part_of_time
from robust_core.meters.stamps.clocks import clock_changes
from robust_core.meters.stamps.parsing import Stamps, read_stamps
from robust_core.meters.vocabulary.calendar import DAY, Minutes, day_numbers, moment, runs
from robust_core.meters.vocabulary.cells import Kind
from robust_core.meters.wording import duration, likewise, quoted, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.schema import DemandSource

LONGEST_STEP = 720
STEADY_ROWS = 12  # so many equal steps in a row are the meter's step, not gaps
_COUNTING = setting("step_minutes", when="To count the rows from 1 January", ask="MINUTES")


@dataclass(frozen=True, eq=False)
class RowTimes:
    """The rows that are used, in order of time."""

    table: RawTable
    positions: Indices  # in the table
    starts: Minutes  # since 1970 on the site's clock
    lengths: Minutes
    second_time: Mask  # in the hour that comes twice when clocks go back
    skipped: Minutes  # every minute that the clock skips
    left_out: Minutes  # the starts of the rows that the user leaves out
    has_year: bool
    offset: Array | None
    copies: Indices  # the positions of rows that repeat a stamp
    originals: Indices  # and of the first row with each of those stamps
    follows: bool = False  # it is a profile, to be laid over the dates of other files

    @property
    def step(self) -> int:
        return math.gcd(*np.unique(self.lengths).tolist())


def read_times(table: RawTable, context: Context, *, follows: bool = False) -> RowTimes:
    source, leave_out = context.source, context.leave_out
    left_out, text = leave_out.by_row(table), find_time(table, source.time_column)
    if text and text.has_hours:
        stamps = read_stamps(table, text, context)
        starts, lengths = _regular_starts(table, stamps, context)
        offset, has_year = stamps.offset, stamps.has_year
        if source.step_minutes and source.step_minutes not in lengths:
            context.note("It has time stamps, so the step that was given is not used.", file=table.name)
    else:
        if not source.step_minutes:
            _refuse_unread_time(table, source)
        starts, step = _counted(table, context)
        lengths, offset, has_year = np.full(len(starts), step), None, source.year is not None
    inside = between_dates(table, starts, source) if has_year and not follows else np.isfinite(starts)
    left_out = inside & (left_out | ((has_year and not follows) & leave_out.by_time(starts)))
    context.note_rows("Left out, as asked.", table, left_out)
    if leave_out.times and has_year and not (follows or left_out.any()):
        context.note("The dates to leave out match none of the rows used.", file=table.name)
    if not len(positions := np.flatnonzero(inside & ~left_out)):
        raise InputError(NONE_LEFT)
    if (np.diff(starts[positions]) < 0).sum() > len(positions) / 2:
        positions = positions[::-1]
    positions = positions[np.argsort(starts[positions], kind="stable")]

    ordered = starts[positions].astype(np.int64)
    own_offset, zone = None if offset is None else offset[positions], source.time_zone if has_year else None
    second_time, skipped = clock_changes(ordered, lengths[positions], own_offset, has_year, zone)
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
        np.setdiff1d(starts[left_out].astype(np.int64), ordered),
        has_year,
        None if offset is None else offset[kept],
        positions[is_copy],
        firsts[is_copy],
        follows,
    )


def between_dates(table: RawTable, starts: Array, source: DemandSource) -> Mask:
    first = day_numbers(source.start) * DAY if source.start else -np.inf
    stop = (day_numbers(source.end) + 1) * DAY if source.end else np.inf
    if not (inside := (starts >= first) & (starts < stop)).any():
        text = f"It runs from {moment(np.nanmin(starts))} to {moment(np.nanmax(starts))}, not on those days."
        remedy = replace(setting("from", when="To use them all"), also=(setting("to"),))
        raise refusal(text, remedy, file=table.name)
    return inside


def _regular_starts(table: RawTable, stamps: Stamps, context: Context) -> tuple[Array, Minutes]:
    """When each row starts, and how long it lasts."""
    minutes, name, chosen = stamps.minutes, table.name, context.source.stamps
    distinct = np.unique(minutes[np.isfinite(minutes)]).astype(np.int64)
    steps_after = _steps(name, distinct, np.isfinite(minutes).sum())
    step = math.gcd(*np.unique(steps_after).tolist())

    # A clock change moves the stamps of a long step by an hour, so they need only agree to the hour.
    grid = step if step <= 60 else math.gcd(step, 60)
    phase = int(np.bincount(distinct % grid).argmax())
    snapped = np.round((minutes - phase) / grid) * grid
    if (stray := (np.abs(minutes - phase - snapped) > grid / 5) & ~context.leave_out.by_row(table)).any():
        rows = table.rows[stray]
        text = f"{moment(minutes[stray][0], stamps.has_year)} falls between steps of {duration(step)}."
        remedies = context.leave_out.remedy(table, rows)
        raise refusal(text + likewise(len(rows)), *remedies, file=name, rows=rows[:1])
    starts = snapped // step * step
    if phase or np.nansum(snapped - starts):
        example = np.flatnonzero(np.nan_to_num(minutes - starts))[0]
        moved = f"{moment(minutes[example], stamps.has_year)} to {moment(starts[example])[-5:]}"
        context.note(f"Stamps were moved to whole steps of {duration(step)}, as {moved}.", file=name)

    ending, opens_late = stamps.ending, distinct[0] % DAY == steps_after[0]
    if not ending and opens_late and distinct[-1] % DAY == 0:
        ending = "the first is one step after midnight and the last is at midnight"
    ends = (chosen == "end" if chosen else bool(ending)) and not phase
    if ends and not chosen:
        text = f"Each stamp was taken as the end of its step, because {ending}."
        context.note(text, setting("stamps", "start", "If it marks the start"), file=name)
    elif opens_late and not chosen:
        text = "Each stamp was taken as the start of its step, though the first is one step after midnight."
        context.note(text, setting("stamps", "end", "If it marks the end"), file=name)
    for at in np.flatnonzero(np.diff(steps_after))[:1]:
        change = f"from {duration(steps_after[at])} to {duration(steps_after[at + 1])}"
        text = f"The step changes {change} at {moment(distinct[at + 1], stamps.has_year)}."
        context.note(f"{text} Each row was read at its own step.", file=name)
    lengths = steps_after.take(np.searchsorted(distinct, np.nan_to_num(minutes)) - ends, mode="clip")
    return starts - ends * lengths, lengths


def _steps(name: str, distinct: Minutes, row_count: int) -> Minutes:
    """The step in force between each stamp and the next."""
    gaps = np.diff(distinct)
    if not len(gaps) or (row_count > 1.9 * len(distinct) and np.median(gaps) == 1):
        flaw = "several rows for each minute" if len(gaps) else "only one time stamp"
        raise refusal(f"It has {flaw}. Give readings for steps of 1 min to 12 h.", file=name)
    if (usual := commonest(gaps)) > LONGEST_STEP or DAY % usual:
        text = f"Most stamps are {duration(usual)} apart. Give steps of 1 min to 12 h that divide a day."
        raise refusal(text, OTHER_TIME, file=name)
    steps = steps_in_force(gaps, LONGEST_STEP)
    if (np.abs(gaps - steps) <= steps / 2.5).mean() < 0.5:
        raise refusal("The stamps have no regular step. Give equal steps, such as 1 h.", file=name)
    return steps


def commonest(gaps: Minutes) -> int:
    values, counts = np.unique(gaps, return_counts=True)
    return int(values[counts.argmax()])


def steps_in_force(gaps: Minutes, longest: int) -> Minutes:
    _, lengths = runs(gaps)
    is_steady = np.repeat(lengths >= STEADY_ROWS, lengths) & (gaps <= longest) & (DAY % gaps == 0)
    if not len(steady := np.flatnonzero(is_steady)):
        return np.full(len(gaps), commonest(gaps))
    after = np.searchsorted(steady, np.arange(len(gaps)))
    before, later = (gaps[steady.take(at, mode="clip")] for at in (after - 1, after))
    return np.where(is_steady | (gaps == before), gaps, np.minimum(before, later))


def _refuse_unread_time(table: RawTable, source: DemandSource) -> None:
    """Counting rows from 1 January would be a silent error where a column says otherwise."""
    if text := find_time(table, source.time_column):
        flaw = "The dates have no time of day. Give steps of at most 12 h, or a year of monthly bills."
        is_daily = len(set(text.dates)) * 2 > len(text.dates)
        remedies = [OTHER_TIME] if is_daily else [OTHER_TIME, _COUNTING]
        raise refusal(flaw, *remedies, file=table.name, column=text.columns[0].header)
    for column in table.columns:
        first, part = column.head(1)[0], part_of_time(column)
        if part == "month" and not re.match(r"0?1\b|0$|j[aä]n|\d{4}\D01", first.lower()):
            flaw = f"The values start in month {first}, but have no day and time. Add time stamps."
            raise refusal(flaw, _COUNTING, **table.at(0, column))
        has_digits = sum(map(str.isdigit, first)) >= 4
        is_text = column.kind is Kind.TEXT and has_digits and len(set(column.head())) > 20
        is_number = column.kind is Kind.NUMBER and is_about_time(column) and not part and len(first) > 6
        if is_text or is_number or source.time_column:
            flaw = f"{quoted(first)} is not understood as a date and time. Write it as 2016-03-04 08:30."
            raise refusal(flaw, OTHER_TIME, _COUNTING, **table.at(0, column))


def _counted(table: RawTable, context: Context) -> tuple[Array, int]:
    """Starts for bare values. An empty line is a missing value unless the year is full without it."""
    rows, (top, bottom), given = table.rows, table.span, context.source.step_minutes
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
        if given in (None, days * DAY // count)
    ]
    if not fitting and not given:
        text = (
            f"It has no time stamps, and its {len(rows):,} values are not a year, which has 8,760 hours or "
            "35,040 quarter-hours. Add time stamps, or to a period table a column hours_per_year."
        )
        raise refusal(text, _COUNTING, file=table.name, rows=range(rows[0], rows[-1] + 1))
    if given and DAY % given:
        raise refusal("It does not divide a day. Use 15, 30, 60 or the like.", key="demand.step_minutes")
    is_spaced = len(rows) > 1 and np.diff(rows).min() > 1
    places, days, step = fitting[0] if fitting else (ways[1 if is_spaced else 0][0], 0, given or 0)
    year = context.source.year or (2004 if days == 366 else 2001)
    if days == 366 and not calendar.isleap(year):
        raise refusal(f"{table.name} holds 366 days, but {year} has 365.", key="demand.year")
    if _counts_down(table):
        places = places[-1] - places
    starts = day_numbers(f"{year}-01-01") * DAY + places * float(step)
    if days == 365 and calendar.isleap(year):
        starts[places * step >= 59 * DAY] += DAY  # such a year has no 29 February
    text = f"It has no time stamps. Its values were taken as steps of {duration(step)} from 1 January."
    remedies = [] if given or step == 60 else [replace(_COUNTING, when="If that is wrong")]
    context.note(text, *remedies, file=table.name)
    return starts, step


def _counts_down(table: RawTable) -> bool:
    for column in filter(is_about_time, table.columns):
        cells = column.head(50)
        if len(cells) > 30 and all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            return bool((np.diff(list(map(int, cells))) == -1).all())
    return False
