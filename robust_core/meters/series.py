"""Time series, from their chosen columns to weighted rows."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from robust_core.meters.clock import DAY, Minutes, day_name, months_of
from robust_core.meters.gaps import estimated, fill_gaps
from robust_core.meters.joining import join
from robust_core.meters.leave_out import LeaveOut
from robust_core.meters.matching import Pick
from robust_core.meters.ranges import refuse_crossed_bounds
from robust_core.meters.readings import Calendar, Readings, sort_values
from robust_core.meters.sheet import Sheet
from robust_core.meters.suspects import suspect_readings
from robust_core.meters.timeline import Timeline, read_timeline
from robust_core.meters.values import are_running_totals, in_own_unit, read_values, refuse
from robust_core.meters.wanted import Wanted
from robust_core.meters.weights import weigh
from robust_core.meters.wording import Faults, duration, likewise, option
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import listed, rows_in_words
from robust_core.model.schema import DemandSource


def read_series(
    sheets: Sequence[Sheet], picks: Sequence[Pick], wanted: Wanted, leave_out: LeaveOut, faults: Faults
) -> Readings:
    source, notes = wanted.source, list[str]()
    name = listed(sheet.name for sheet in sheets)
    lines: dict[Sheet, Timeline] = {}
    for sheet in sheets:
        with faults.gathering():
            lines[sheet] = read_timeline(sheet, source, leave_out)
            notes += lines[sheet].notes
    own_values = []
    for pick in picks:
        with faults.gathering():
            if pick.sheet in lines:
                own_values.append(_values(pick, lines[pick.sheet], source, leave_out, notes))
            else:
                read_values(pick, np.flatnonzero(~leave_out.by_row(pick.sheet)), source, notes)
    faults.raise_any()
    has_year = any(line.has_year for line in lines.values())
    if not has_year and (source.start or source.end or leave_out.times):
        raise InputError(
            f"There is no year in {name}, so the dates of --from, --to or demand.leave_out cannot be found. "
            f"Give the year with {option('year', 'YEAR')}."
        )

    step = math.gcd(*(line.step for line in lines.values()))
    keys, ticks, places = join(name, list(lines.values()), step, source.fill_hours, notes)
    rows = {
        sheet: np.where(at >= 0, sheet.rows[lines[sheet].positions][at], 0) for sheet, at in places.items()
    }
    values = [
        np.where(places[pick.sheet] >= 0, column[places[pick.sheet]], np.nan)
        for pick, column in zip(picks, own_values, strict=True)
    ]
    refuse_crossed_bounds(wanted, picks, values, sort_values(wanted, picks, values)[0], rows)
    starts = keys // 2
    is_measured = np.any(
        [np.isfinite(column) for pick, column in zip(picks, values, strict=True) if pick.role == "demand"],
        axis=0,
    )
    values, costed = fill_gaps(picks, values, rows, starts, ticks, step, source.fill_hours, has_year, notes)
    # A gap in one column must not hide another's peak, so such rows stay, with no weight.
    kept = costed | is_measured
    for pick, column in zip(picks, values, strict=True):
        if pick.role == "demand":
            own = kept & np.isfinite(column)
            numbers = rows[pick.sheet][own]
            notes += suspect_readings(pick, column[own], numbers, starts[own], step, wanted, leave_out)
    if partial := int((kept & ~costed).sum()):
        notes.append(
            f"{name}: for {duration(partial * step)}, only some columns have readings. Those rows are left "
            "out of the costs, but count as peaks to supply. For that, each missing value is taken as its "
            "column's mean for the month and time of day."
        )

    is_unbroken = bool((np.diff(ticks[costed]) == 1).all())
    hours, weighted_as = np.zeros(len(starts)), months_of(starts)
    hours[costed], weighted_as[costed] = weigh(name, starts[costed], step, is_unbroken, notes)
    values = [estimated(column, starts)[kept] for column in values]
    starts, hours, weighted_as = starts[kept], hours[kept], weighted_as[kept]
    days, day = np.unique(starts // DAY, return_inverse=True)
    calendar = Calendar(step, starts, months_of(starts), weighted_as, has_year)
    length = np.full(len(starts), step / 60)
    return Readings(
        name,
        np.array(_day_names(days, has_year), dtype=object),
        day,
        starts % DAY / 60,
        length,
        hours,
        calendar,
        *sort_values(wanted, picks, values),
        notes=tuple(notes),
    )


def _day_names(days: Minutes, has_year: bool) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for day in days:
        name = day_name(day, has_year)
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}, year {seen[name]}")
    return names


def _values(pick: Pick, line: Timeline, source: DemandSource, leave_out: LeaveOut, notes: list[str]) -> Array:
    """The column's values along its own timeline, as rates."""
    sheet = line.sheet
    copies, originals = line.repeats or (line.positions[:0], line.positions[:0])
    written = read_values(pick, np.concatenate([line.positions, copies]), source, notes)
    if len(copies):
        blank = np.isnan(written[originals])
        written[originals[blank]] = written[copies[blank]]
        if len(clash := np.flatnonzero(np.abs(written[copies] - written[originals]) > 0)):
            first, second = sheet.rows[originals[clash[0]]], sheet.rows[copies[clash[0]]]
            remedy = (
                f"Remove one, or leave it out with {leave_out.option_with(sheet, sheet.rows[copies[clash]])}."
                if len(clash) <= 30
                else "Add a column that names the meter, or check that the times run to 23:00 or say PM."
            )
            raise InputError(
                f"{sheet.name}: rows {first:,} and {second:,} have the same time stamp but different values."
                f"{likewise(len(clash))} {remedy}"
            )
        notes.append(
            f"{sheet.name}: earlier rows are repeated in {rows_in_words(sheet.rows[copies])}; each counts "
            "once."
        )
    values = written[line.positions]
    if are_running_totals(pick, values, source):
        values = _differences(pick, values, line)
        notes.append(f"{pick.name} holds running totals. Each step has the difference to the next reading.")
    elif source.cumulative and pick.role == "demand":
        notes.append(f"{pick.name} is not an amount that keeps rising, so it was not read as running totals.")
    return in_own_unit(pick, values, line.lengths / 60)


def _differences(pick: Pick, totals: Array, line: Timeline) -> Array:
    # The second pass through a repeated hour comes after all of the first.
    order = np.argsort(
        line.starts + np.where(line.second_time, 60 - line.starts % 60 - 0.5, 0), kind="stable"
    )
    amounts = np.full(len(totals), np.nan)
    amounts[order[:-1]] = np.diff(totals[order])
    ends = (line.starts + line.lengths)[order[:-1]]
    is_gap = (line.starts[order[1:]] > ends) & ~np.isin(ends, line.skipped)
    amounts[order[:-1][is_gap]] = np.nan
    fault = "is less than the running total before it. Blank the cell if the meter was reset or changed."
    refuse(pick, line.positions[order[1:][amounts[order[:-1]] < 0]], fault)
    return amounts
