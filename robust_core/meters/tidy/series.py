"""Time series, from their chosen columns to weighted rows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from robust_core.meters.layout.table import RawTable
from robust_core.meters.match.matching import Pick
from robust_core.meters.match.values import (
    are_running_totals,
    in_own_unit,
    read_values,
    refuse,
    refuse_crossed_bounds,
    tidy_frame,
)
from robust_core.meters.request import Readings, Request
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.stamps.timeline import RowTimes, read_times
from robust_core.meters.tidy.joining import fill_gaps, join
from robust_core.meters.tidy.suspects import suspect_readings
from robust_core.meters.wording import Faults, likewise, refusal, setting
from robust_core.model.demand import Array
from robust_core.model.findings import listed, note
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
    own_values = []
    for pick in picks:
        with faults.gathering():
            if pick.table in lines:
                own_values.append(_values(pick, lines[pick.table], source, leave_out, notes))
            else:
                read_values(pick, np.flatnonzero(~leave_out.by_row(pick.table)), source, notes)
    faults.raise_any()
    has_year = any(line.has_year for line in lines.values())
    if not has_year and (source.start or source.end or leave_out.times):
        raise refusal(
            "There is no year in it, so no date can be found.", setting("year", ask="YEAR"), file=name
        )

    step = math.gcd(*(line.step for line in lines.values()))
    keys, ticks, places = join(name, list(lines.values()), step, source.fill_hours, notes)
    rows = {
        table: np.where(at >= 0, table.rows[lines[table].positions][at], 0) for table, at in places.items()
    }
    values = [
        np.where(places[pick.table] >= 0, column[places[pick.table]], np.nan)
        for pick, column in zip(picks, own_values, strict=True)
    ]
    refuse_crossed_bounds(request, picks, values, rows)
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
            numbers = rows[pick.table][own]
            notes += suspect_readings(pick, column[own], numbers, starts[own], step, request, leave_out)
    frame = tidy_frame(picks, values, pd.DatetimeIndex(starts.astype("datetime64[m]"), name="start"))
    frame.loc[~kept, frame.columns.get_level_values("role") == "demand"] = np.nan
    return Readings(name, frame, tuple(notes), step, has_year, bool((np.diff(ticks[costed]) == 1).all()))


def _values(pick: Pick, line: RowTimes, source: DemandSource, leave_out: LeaveOut, notes: list[str]) -> Array:
    """The column's values along its own timeline, as rates."""
    table = line.table
    copies, originals = line.repeats or (line.positions[:0], line.positions[:0])
    written = read_values(pick, np.concatenate([line.positions, copies]), source, notes)
    if len(copies):
        blank = np.isnan(written[originals])
        written[originals[blank]] = written[copies[blank]]
        if len(clash := np.flatnonzero(np.abs(written[copies] - written[originals]) > 0)):
            rows = table.rows[[originals[clash[0]], copies[clash[0]]]]
            remedies = leave_out.remedy(table, table.rows[copies[clash]], "To keep the first") * (
                len(clash) <= 30
            )
            advice = "" if remedies else " Add a column that names the meter, or check that times say PM."
            text = f"They have the same time stamp but different values.{likewise(len(clash))}{advice}"
            raise refusal(text, *remedies, file=table.name, rows=rows)
        notes.append(
            note("Earlier rows are repeated; each counts once.", file=table.name, rows=table.rows[copies])
        )
    values = written[line.positions]
    if are_running_totals(pick, values, source):
        values = _differences(pick, values, line)
        notes.append(note("It holds running totals. Each step has the rise to the next one.", **pick.place))
    elif source.cumulative and pick.role == "demand":
        notes.append(note("It does not keep rising, so it was not read as running totals.", **pick.place))
    return in_own_unit(pick, values, line.lengths / 60)


def _differences(pick: Pick, totals: Array, line: RowTimes) -> Array:
    # The second pass through a repeated hour comes after all of the first.
    order = np.argsort(
        line.starts + np.where(line.second_time, 60 - line.starts % 60 - 0.5, 0), kind="stable"
    )
    amounts = np.full(len(totals), np.nan)
    amounts[order[:-1]] = np.diff(totals[order])
    ends = (line.starts + line.lengths)[order[:-1]]
    is_gap = (line.starts[order[1:]] > ends) & ~np.isin(ends, line.skipped)
    amounts[order[:-1][is_gap]] = np.nan
    flaw = "is less than the running total before it. Blank the cell if the meter was reset or changed."
    refuse(pick, line.positions[order[1:][amounts[order[:-1]] < 0]], flaw)
    return amounts
