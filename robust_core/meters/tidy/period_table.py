"""Period tables: a row for each period, with its day, its starting hour and its hours a year."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust_core.meters.context import NONE_LEFT, Context
from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.layout.time_columns import PeriodLayout
from robust_core.meters.match.shares import as_shares
from robust_core.meters.match.values import Pick, read_numbers, read_values, refuse_crossed_bounds, tidy_frame
from robust_core.meters.request import Readings
from robust_core.meters.vocabulary.cells import Kind, shown
from robust_core.meters.vocabulary.dates import parse_time, split_stamp
from robust_core.meters.wording import likewise, quoted, refusal, setting
from robust_core.model.demand import HOURS_A_YEAR, Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault, listed
from robust_core.model.units import plain

ROUNDING = 0.005


@dataclass(frozen=True, eq=False)
class _Periods:
    positions: Indices
    names: list[str]
    day: Indices
    hour: Array
    length: Array
    hours: Array


def read_tables(layouts: Sequence[PeriodLayout], picks: Sequence[Pick], context: Context) -> Readings:
    source, name = context.source, listed(layout.table.name for layout in layouts)
    if context.names_dates:
        also = (setting("to"), setting("leave_out")) if context.leave_out.times else (setting("to"),)
        context.add(fault("A period table has no dates.", Setting("demand.from", also=also), file=name))
    for key in ("time_column", "date_order", "stamps", "time_zone", "step_minutes", "year", "cumulative"):
        if getattr(source, key) is not None:
            context.note("It has no effect on a period table.", key=f"demand.{key}")
    tables, values, layout_of = dict[RawTable, _Periods](), {}, {layout.table: layout for layout in layouts}
    for layout in layouts:
        with context.gathering():
            tables[layout.table] = _periods(layout, context)
    for pick in picks:
        with context.gathering():
            periods = tables.get(pick.table)
            positions = periods.positions if periods else _used(layout_of[pick.table], context)
            column = read_values(pick, positions, context)[positions]
            flaw = "holds no value. A period table needs one in every row."
            pick.table.refuse_cells(pick.column, positions[np.isnan(column)], flaw)
            values[pick] = pick.in_own_unit(column, periods.length) if periods else column
            if periods and pick.role == "availability":
                values[pick] = as_shares(pick, values[pick], pick.table.rows[positions], context)
            if periods and pick.is_amount and (periods.length != 1).any():
                context.note("Each amount was spread over the hours until the next row.", **pick.place)
    context.raise_any()
    first, *others = tables.values()
    for other in others:
        same_days = list(map(plain, first.names)) == list(map(plain, other.names))
        is_alike = same_days and len(first.day) == len(other.day)
        if not (is_alike and np.allclose([first.hour, first.hours], [other.hour, other.hours])):
            raise refusal("Their days, hours or weights differ. Give them the same periods.", file=name)
    refuse_crossed_bounds(values, {t: t.rows[own.positions] for t, own in tables.items()}, context)
    index = pd.MultiIndex.from_arrays([np.array(first.names)[first.day], first.hour], names=["day", "hour"])
    frame = tidy_frame(values, index)
    frame["hours", ""], frame["length", ""] = first.hours, first.length
    return Readings(name, frame)


def _used(layout: PeriodLayout, context: Context) -> Indices:
    used = ~context.leave_out.by_row(layout.table)
    if layout.day:
        used &= [plain(cell) not in ("total", "sum", "summe", "合計") for cell in layout.day.cells]
    return np.flatnonzero(used)


def _periods(layout: PeriodLayout, context: Context) -> _Periods:
    table, positions = layout.table, _used(layout, context)
    if not len(positions):
        raise InputError(NONE_LEFT)
    context.note_rows("Left out.", table, np.delete(np.arange(len(table.rows)), positions))
    weight = read_numbers(table, layout.weight, positions, context)[0][positions]
    flaw = "is not a number of hours a year. Give 0 or more."
    table.refuse_cells(layout.weight, positions[~(weight >= 0)], flaw)

    # A day's name often stands only on its first row.
    cells = pd.Series(layout.day.cells if layout.day else "", range(len(table.rows)), object).iloc[positions]
    labels = cells.where(cells != "").ffill().fillna("year").map(shown).to_numpy(object)
    day = pd.factorize(np.array([plain(label).rstrip(".") for label in labels], dtype=object))[0]
    names = list(labels[np.unique(day, return_index=True)[1]])
    sizes = np.bincount(day)
    if sizes.max() > 2 and (lone := [quoted(names[i]) for i in day[(sizes[day] == 1) & (weight > 0)]]):
        context.note(f"Only one row has the day {listed(lone, 3, 'or')}. Is it misspelt?", file=table.name)
    if layout.hour:
        hour = _hours(table, layout.hour, positions, day, context)
    else:
        before = pd.Series(weight + 1e-9).groupby(day).cumsum().to_numpy() - weight - 1e-9
        hour = np.round(24 * before / np.bincount(day, weight + 1e-9)[day], 6)
        context.note("With no column hour, a day's periods run on from midnight.", file=table.name)
    order = np.lexsort((hour, day))
    positions, day, hour, weight = positions[order], day[order], hour[order], weight[order]
    same_day = np.append(day[1:] == day[:-1], False)
    length = np.where(same_day, np.roll(hour, -1), hour[np.searchsorted(day, day)] + 24) - hour
    if len(twice := np.flatnonzero(length == 0)):
        at = twice[0]
        text = f"Hour {hour[at]:g} of the day {quoted(names[day[at]])} comes twice. Remove or change one."
        raise refusal(text + likewise(len(twice)), file=table.name, rows=table.rows[positions[at : at + 2]])
    hours = _scaled_to_a_year(layout, weight * length if layout.counts_days else weight, context)
    text = "Rows with no hours a year cost nothing, but count as peaks to supply."
    context.note_rows(text, table, positions[hours == 0])
    return _Periods(positions, names, day, hour, length, hours)


def _hours(table: RawTable, column: RawColumn, positions: Indices, day: Indices, context: Context) -> Array:
    if column.kind is Kind.NUMBER:
        hour = read_numbers(table, column, positions, context)[0][positions]
    else:
        cells = column.cells
        times = [parse_time(split_stamp(cells[at].lower())[1] or cells[at]) for at in positions]
        hour = np.array([time.seconds / 3600 if time else np.nan for time in times])
    flaw = "is not an hour of the day. Give the period's start, from 0 to 23.75."
    table.refuse_cells(column, positions[~((hour >= 0) & (hour <= 24))], flaw)
    if hour.max() < 24:
        return hour
    if hour.min() == 0:
        table.refuse_cells(column, positions[hour == 24], flaw)
    context.note("The hours run to 24, so each was taken as its period's end.", file=table.name)
    order = np.argsort(hour, kind="stable")
    earlier = pd.Series(hour[order], index=order).groupby(day[order]).shift(fill_value=0.0)
    return earlier.sort_index().to_numpy()


def _scaled_to_a_year(layout: PeriodLayout, hours: Array, context: Context) -> Array:
    total = hours.sum()
    place = {"file": layout.table.name, "column": layout.weight.header}
    stated = f"{total:,.2f}".rstrip("0").rstrip(".")
    if abs(total / HOURS_A_YEAR - 1) > ROUNDING:
        advice = "Give each row its hours a year: 122 for one hour of a day that comes 122 times."
        raise refusal(f"The weights add up to {stated} h, but a year has 8,760. {advice}", **place)
    if abs(total - HOURS_A_YEAR) > 0.005:
        context.note(f"The weights add up to {stated} h, and were scaled to 8,760.", **place)
    return hours * (HOURS_A_YEAR / total)
