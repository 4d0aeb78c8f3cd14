"""Time series, from their chosen columns to one tidy table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from robust_core.meters.context import Context
from robust_core.meters.layout.table import RawTable
from robust_core.meters.match.shares import as_shares
from robust_core.meters.match.values import Pick, read_values, refuse_crossed_bounds, tidy_frame
from robust_core.meters.request import DEMANDS, Readings
from robust_core.meters.stamps.timeline import RowTimes, read_times
from robust_core.meters.tidy.blanks import at_own_step, refuse_regular_blanks, with_zeros, without_repeats
from robust_core.meters.tidy.counters import counters, differences
from robust_core.meters.tidy.joining import join
from robust_core.meters.tidy.suspects import point_out_suspects
from robust_core.meters.vocabulary.calendar import Minutes
from robust_core.meters.wording import likewise, refusal, setting
from robust_core.model.demand import Array, Indices
from robust_core.model.findings import listed, row_spans


def read_series(tables: Sequence[RawTable], picks: Sequence[Pick], context: Context) -> Readings:
    source, name, written = context.source, listed(table.name for table in tables), {}
    lines: dict[RawTable, RowTimes] = {}
    # A file with no demand, as of prices or PV, follows the demand's dates, whatever its own year.
    profiles = set(tables) - {pick.table for pick in picks if pick.role in DEMANDS}
    for table in sorted(tables, key=lambda table: table in profiles):
        with context.gathering():
            follows = table in profiles and any(x.has_year for t, x in lines.items() if t not in profiles)
            lines[table] = read_times(table, context, follows=follows)
    for pick in picks:
        with context.gathering():
            if pick.table in lines:
                written[pick] = _written(pick, lines[pick.table], context)
            else:
                read_values(pick, np.flatnonzero(~context.leave_out.by_row(pick.table)), context)
    context.raise_any()
    if context.names_dates and not any(line.has_year for line in lines.values()):
        raise refusal("With no year, no date can be found.", setting("year", ask="YEAR"), file=name)

    totals, clock, values = counters(written, context), join(name, list(lines.values()), context), {}
    _check_clocks(list(lines.values()), clock.borrowed, context)
    for pick, column in written.items():
        line, is_alone = lines[pick.table], sum(other.owner == pick.owner for other in picks) == 1
        if pick in totals:
            column = differences(pick, column, line, context)
        else:
            column = without_repeats(pick, written, line, context)
        column, minutes = at_own_step(pick, column, line, is_alone, context)
        values[pick] = clock.spread(pick.table, pick.in_own_unit(column, minutes / 60), np.nan)
        if pick.role == "availability":
            values[pick] = as_shares(pick, values[pick], clock.rows[pick.table], context)
        if pick.role == "price" and line.has_year and pick.table in clock.borrowed:
            context.warn("Prices of another year fall on other weekdays than the demand's.", **pick.place)
    values, demands = with_zeros(values, context), [pick for pick in picks if pick.role == "demand"]
    for pick in demands:
        if pick.owner not in source.blanks and pick not in totals:
            refuse_regular_blanks(pick, values[pick], clock, context)
    refuse_crossed_bounds(values, clock.rows, context)

    is_measured = np.isfinite([values[pick] for pick in demands]).any(axis=0)
    values = {pick: clock.filled(pick, column, context) for pick, column in values.items()}
    if not (costed := np.isfinite(list(values.values())).all(axis=0)).any():
        raise refusal("At no time do all the columns have a value. Give columns for the same time.")
    for pick in demands:
        # A gap in one column must not hide another's peak, so such rows stay, with no weight.
        values[pick] = np.where(costed | is_measured, values[pick], np.nan)
        point_out_suspects(pick, values[pick], clock, context)
    frame = tidy_frame(values, pd.DatetimeIndex(clock.starts.astype("datetime64[m]"), name="start"))
    first = next(iter(lines.values()))
    return Readings(
        *(name, frame, clock.step, clock.has_year, bool((np.diff(clock.ticks[costed]) == 1).all())),
        offset=None
        if first.offset is None
        else first.offset[_nearest(first, clock.starts, clock.places[first])],
        has_other_weather=any(pick.role == "temperature" and pick.table in clock.borrowed for pick in picks),
    )


def _nearest(line: RowTimes, starts: Minutes, places: Indices) -> Indices:
    return np.where(
        places >= 0, places, np.minimum(np.searchsorted(line.starts, starts), len(line.starts) - 1)
    )


def _check_clocks(lines: list[RowTimes], borrowed: set[RawTable], context: Context) -> None:
    """Sunshine in UTC beside a demand on the site's clock would come at the wrong hours."""
    if context.source.time_zone or any(line.offset is not None for line in lines if not line.follows):
        return
    for line in lines:
        if line.follows and line.offset is not None and not line.offset.any():
            text = "It is in UTC, but the demand's stamps name no zone."
            zone = setting("time_zone", when="To name the site's, such as Europe/Berlin", ask="ZONE")
            if line.table in borrowed:
                raise refusal(text, zone, file=line.table.name)
            context.warn(f"{text} They were taken as UTC too.", zone, file=line.table.name)


def _written(pick: Pick, line: RowTimes, context: Context) -> Array:
    """The column's values in order of time, each stamp once."""
    table, copies, originals = line.table, line.copies, line.originals
    written = read_values(pick, np.concatenate([line.positions, copies]), context)
    blank = np.isnan(written[originals])
    written[originals[blank]] = written[copies[blank]]
    if len(clash := np.flatnonzero(np.abs(written[copies] - written[originals]) > 0)):
        first, later, usual = originals[clash], copies[clash], np.nanmedian(written)
        ways = [(later, "If the first is right"), (first, "If the later is right")]
        # Where one of each pair is far from all other readings, only the other can be right.
        sure = [(out, when) for out, when in ways if usual and (written[out] > 5 * usual).all()]
        ways = sure or (ways if len(clash) <= 30 or len(row_spans(later)) == 1 else [])
        remedies = [r for out, when in ways for r in context.leave_out.remedy(table, table.rows[out], when)]
        hours = np.unique(line.starts[np.isin(line.positions, first)] // 60 % 24)
        if line.has_year and not context.source.time_zone and not sure and ((hours + 2) % 24 < 7).all():
            remedies.insert(
                0, setting("time_zone", when="If the clocks went back then, as in Africa/Cairo", ask="ZONE")
            )
        advice = "" if remedies else " Add a column that names the meter, or check that times say PM."
        text = f"They have the same time stamp but different values.{likewise(len(clash))}{advice}"
        raise refusal(text, *remedies, file=table.name, rows=table.rows[[first[0], later[0]]])
    context.note_rows("They repeat earlier rows, and count once.", table, copies)
    return written[line.positions]
