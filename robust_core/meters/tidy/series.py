"""Time series, from their chosen columns to one tidy table."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from robust_core.meters.layout.table import RawTable
from robust_core.meters.match.matching import Pick
from robust_core.meters.match.values import in_own_unit, read_values, refuse_crossed_bounds, tidy_frame
from robust_core.meters.request import Readings, Request
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.stamps.timeline import RowTimes, read_times
from robust_core.meters.tidy.blanks import at_own_step, refuse_regular_blanks, with_zeros, without_repeats
from robust_core.meters.tidy.counters import counters, differences
from robust_core.meters.tidy.joining import fill_gaps, join
from robust_core.meters.tidy.suspects import suspect_readings
from robust_core.meters.vocabulary.calendar import moment
from robust_core.meters.wording import Faults, likewise, refusal, setting
from robust_core.model.demand import Array
from robust_core.model.findings import listed, note, row_spans
from robust_core.model.schema import DemandSource


def read_series(
    tables: Sequence[RawTable], picks: Sequence[Pick], request: Request, leave_out: LeaveOut, faults: Faults
) -> Readings:
    source, notes = request.source, list[str]()
    name = listed(table.name for table in tables)
    lines: dict[RawTable, RowTimes] = {}
    for table in tables:
        with faults.gathering():
            lines[table] = read_times(table, source, leave_out, notes)
    written = {}
    for pick in picks:
        with faults.gathering():
            if pick.table in lines:
                written[pick] = _written(pick, lines[pick.table], source, leave_out, notes)
            else:
                read_values(pick, np.flatnonzero(~leave_out.by_row(pick.table)), source, leave_out, notes)
    faults.raise_any()
    has_year = any(line.has_year for line in lines.values())
    if not has_year and (source.start or source.end or leave_out.times):
        raise refusal("With no year, no date can be found.", setting("year", ask="YEAR"), file=name)

    totals, own_values = counters(written, source.cumulative, notes), []
    for pick, column in written.items():
        line, is_alone = lines[pick.table], sum(other.owner == pick.owner for other in picks) == 1
        if pick in totals:
            column = differences(pick, column, line, source.fill_hours, notes)
        else:
            others = [v for p, v in written.items() if p.table is pick.table and p.role == "demand"]
            column = without_repeats(pick, column, line, others, source, notes)
        column, minutes = at_own_step(pick, column, line, is_alone, notes)
        own_values.append(in_own_unit(pick, column, minutes / 60))

    step = math.gcd(*(line.step for line in lines.values()))
    # Where blanks mean no demand, so do the rows that are missing for a night or a long weekend.
    keys, ticks, places = join(
        name,
        list(lines.values()),
        step,
        max(source.fill_hours, 96 * ("zero" in source.blanks.values())),
        notes,
    )
    rows = {
        table: np.where(at >= 0, table.rows[lines[table].positions][at], 0) for table, at in places.items()
    }
    values = [
        np.where(places[pick.table] >= 0, column[places[pick.table]], np.nan)
        for pick, column in zip(picks, own_values, strict=True)
    ]
    starts, values = keys // 2, with_zeros(picks, values, source, notes)
    for pick, column in zip(picks, values, strict=True):
        if pick.role == "demand" and pick.owner not in source.blanks and pick not in totals:
            own = rows[pick.table] > 0
            lacking = (
                np.setdiff1d(np.arange(starts[0], starts[-1], step), starts)
                if np.ptp(starts) < 4 * step * len(starts) and not leave_out.entries
                else starts[:0]
            )
            refuse_regular_blanks(
                pick, np.r_[np.isnan(column[own]), np.ones(len(lacking), bool)], np.r_[starts[own], lacking]
            )
    refuse_crossed_bounds(request, picks, values, rows)
    skips = np.concatenate([line.skipped[::60] for line in lines.values()])
    for way, times, effect in (
        ("forward", np.setdiff1d(skips, starts), "that hour is not missing"),
        ("back", np.unique(starts[keys % 2 == 1] // 60 * 60), "both readings of that hour count"),
    ):
        if len(times):
            when = listed((moment(at, has_year) for at in times), 3)
            notes.append(note(f"The clocks go {way} at {when}; {effect}.", file=name))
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
            numbers = rows[pick.table][own]
            notes += suspect_readings(pick, column[own], numbers, starts[own], step, request, leave_out)
    frame = tidy_frame(picks, values, pd.DatetimeIndex(starts.astype("datetime64[m]"), name="start"))
    frame.loc[~kept, frame.columns.get_level_values("role") == "demand"] = np.nan
    return Readings(name, frame, tuple(notes), step, has_year, bool((np.diff(ticks[costed]) == 1).all()))


def _written(
    pick: Pick, line: RowTimes, source: DemandSource, leave_out: LeaveOut, notes: list[str]
) -> Array:
    """The column's values in order of time, each stamp once."""
    table = line.table
    copies, originals = line.repeats or (line.positions[:0], line.positions[:0])
    written = read_values(pick, np.concatenate([line.positions, copies]), source, leave_out, notes)
    if len(copies):
        blank = np.isnan(written[originals])
        written[originals[blank]] = written[copies[blank]]
        if len(clash := np.flatnonzero(np.abs(written[copies] - written[originals]) > 0)):
            first, later = originals[clash], copies[clash]
            usual = np.nanmedian(written)
            ways = [(later, "If the first is right"), (first, "If the later is right")]
            # Where one of each pair is far from all other readings, only the other can be right.
            sure = [(out, when) for out, when in ways if usual and (written[out] > 5 * usual).all()]
            ways = sure or ways * (len(clash) <= 30 or len(row_spans(later)) == 1)
            remedies = [r for out, when in ways for r in leave_out.remedy(table, table.rows[out], when)]
            advice = "" if remedies else " Add a column that names the meter, or check that times say PM."
            text = f"They have the same time stamp but different values.{likewise(len(clash))}{advice}"
            raise refusal(text, *remedies, file=table.name, rows=table.rows[[first[0], later[0]]])
        notes.append(
            note("They repeat earlier rows, and count once.", file=table.name, rows=table.rows[copies])
        )
    return written[line.positions]
