"""Period tables: a row for each period, with its day, its starting hour and its hours a year."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust_core.meters.layout.table import RawColumn, RawTable
from robust_core.meters.layout.time_columns import PeriodLayout
from robust_core.meters.match.matching import Pick
from robust_core.meters.match.numbers import read_numbers
from robust_core.meters.match.values import (
    in_own_unit,
    read_values,
    refuse,
    refuse_crossed_bounds,
    tidy_frame,
)
from robust_core.meters.request import Readings, Request
from robust_core.meters.stamps.leave_out import NONE_LEFT, LeaveOut
from robust_core.meters.vocabulary.cells import Kind, shown
from robust_core.meters.vocabulary.dates import parse_time, split_stamp
from robust_core.meters.wording import Faults, likewise, quoted, refusal, setting
from robust_core.model.demand import HOURS_A_YEAR, Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault, listed, note
from robust_core.model.schema import DemandSource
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


def read_tables(
    layouts: Sequence[PeriodLayout],
    picks: Sequence[Pick],
    request: Request,
    leave_out: LeaveOut,
    faults: Faults,
) -> Readings:
    source, notes = request.source, list[str]()
    name = listed(layout.table.name for layout in layouts)
    if source.start or source.end or leave_out.times:
        also = (setting("to"), *[setting("leave_out")] * bool(leave_out.times))
        faults.add(fault("A period table has no dates.", Setting("demand.from", also=also), file=name))
    keys = ("time_column", "date_order", "stamps", "time_zone", "step_minutes", "year", "cumulative")
    notes += [
        note("It has no effect on a period table.", key=f"demand.{key}")
        for key in keys
        if getattr(source, key) is not None
    ]
    tables: dict[RawTable, _Periods] = {}
    for layout in layouts:
        with faults.gathering():
            tables[layout.table] = _periods(layout, source, leave_out, notes)
    values = []
    for pick in picks:
        with faults.gathering():
            periods = tables.get(pick.table)
            layout = next(layout for layout in layouts if layout.table is pick.table)
            positions = periods.positions if periods else _used(layout, leave_out)
            column = read_values(pick, positions, source, leave_out, notes)[positions]
            refuse(
                pick, positions[np.isnan(column)], "holds no value. A period table needs one in every row."
            )
            values.append(in_own_unit(pick, column, periods.length) if periods else column)
            if periods and pick.unit and pick.unit.per_step and (periods.length != 1).any():
                notes.append(note("Each amount was spread over the hours until the next row.", **pick.place))
    faults.raise_any()
    first, *others = tables.values()
    for other in others:
        same_names = list(map(plain, first.names)) == list(map(plain, other.names))
        same_shape = same_names and len(first.day) == len(other.day)
        if not (same_shape and np.allclose([first.hour, first.hours], [other.hour, other.hours])):
            raise refusal("Their days, hours or weights differ. Give them the same periods.", file=name)
    refuse_crossed_bounds(
        request, picks, values, {t: t.rows[periods.positions] for t, periods in tables.items()}
    )
    index = pd.MultiIndex.from_arrays([np.array(first.names)[first.day], first.hour], names=["day", "hour"])
    frame = tidy_frame(picks, values, index)
    frame["hours", ""], frame["length", ""] = first.hours, first.length
    return Readings(name, frame, tuple(notes))


def _used(layout: PeriodLayout, leave_out: LeaveOut) -> Indices:
    used = ~leave_out.by_row(layout.table)
    if layout.day:
        used &= [plain(cell) not in ("total", "sum", "summe", "合計") for cell in layout.day.cells]
    return np.flatnonzero(used)


def _periods(layout: PeriodLayout, source: DemandSource, leave_out: LeaveOut, notes: list[str]) -> _Periods:
    table, positions = layout.table, _used(layout, leave_out)
    if not len(positions):
        raise InputError(NONE_LEFT)
    if len(positions) < len(table.rows):
        notes.append(note("Left out.", file=table.name, rows=np.delete(table.rows, positions)))
    weight = read_numbers(table, layout.weight, source.decimal, positions, notes)[0][positions]
    _refuse(
        table, layout.weight, positions[~(weight >= 0)], "is not a number of hours a year. Give 0 or more."
    )

    # A day's name often stands only on its first row.
    cells = pd.Series(layout.day.cells if layout.day else [""] * len(table.rows), dtype=object).iloc[
        positions
    ]
    labels = cells.where(cells != "").ffill().fillna("year").map(shown).to_numpy(object)
    day = pd.factorize(np.array([plain(label).rstrip(".") for label in labels], dtype=object))[0]
    names = list(labels[np.unique(day, return_index=True)[1]])
    sizes = np.bincount(day)
    if sizes.max() > 2 and (lone := [quoted(names[i]) for i in day[(sizes[day] == 1) & (weight > 0)]]):
        notes.append(
            note(f"Only one row has the day {listed(lone, 3, 'or')}. Is it misspelt?", file=table.name)
        )
    if layout.hour:
        hour = _hours(table, layout.hour, positions, day, source, notes)
    else:
        before = pd.Series(weight + 1e-9).groupby(day).cumsum().to_numpy() - weight - 1e-9
        hour = np.round(24 * before / np.bincount(day, weight + 1e-9)[day], 6)
        notes.append(note("With no column hour, a day's periods run on from midnight.", file=table.name))
    order = np.lexsort((hour, day))
    positions, day, hour, weight = positions[order], day[order], hour[order], weight[order]
    same_day = np.append(day[1:] == day[:-1], False)
    length = np.where(same_day, np.roll(hour, -1), hour[np.searchsorted(day, day)] + 24) - hour
    if len(twice := np.flatnonzero(length == 0)):
        at = twice[0]
        text = f"Hour {hour[at]:g} of the day {quoted(names[day[at]])} comes twice. Remove or change one."
        raise refusal(text + likewise(len(twice)), file=table.name, rows=table.rows[positions[at : at + 2]])
    hours = _scaled_to_a_year(layout, weight * length if layout.counts_days else weight, notes)
    if (hours == 0).any():
        text = "Rows with no hours a year cost nothing, but count as peaks to supply."
        notes.append(note(text, file=table.name, rows=table.rows[positions[hours == 0]]))
    return _Periods(positions, names, day, hour, length, hours)


def _refuse(table: RawTable, column: RawColumn, wrong: Indices, flaw: str) -> None:
    refuse(Pick("demand", "", table, column), wrong, flaw)


def _hours(
    table: RawTable,
    column: RawColumn,
    positions: Indices,
    day: Indices,
    source: DemandSource,
    notes: list[str],
) -> Array:
    if column.kind is Kind.NUMBER:
        hour = read_numbers(table, column, source.decimal, positions, notes)[0][positions]
    else:
        cells = column.cells
        times = [parse_time(split_stamp(cells[at].lower())[1] or cells[at]) for at in positions]
        hour = np.array([time.seconds / 3600 if time else np.nan for time in times])
    flaw = "is not an hour of the day. Give the period's start, from 0 to 23.75."
    _refuse(table, column, positions[~((hour >= 0) & (hour <= 24))], flaw)
    if hour.max() < 24:
        return hour
    if hour.min() == 0:
        _refuse(table, column, positions[hour == 24], flaw)
    notes.append(note("The hours run to 24, so each was taken as its period's end.", file=table.name))
    order = np.argsort(hour, kind="stable")
    earlier = pd.Series(hour[order], index=order).groupby(day[order]).shift(fill_value=0.0)
    return earlier.sort_index().to_numpy()


def _scaled_to_a_year(layout: PeriodLayout, hours: Array, notes: list[str]) -> Array:
    total = hours.sum()
    place = {"file": layout.table.name, "column": layout.weight.header}
    stated = f"{total:,.2f}".rstrip("0").rstrip(".")
    if abs(total / HOURS_A_YEAR - 1) > ROUNDING:
        advice = "Give each row its hours a year: 122 for one hour of a day that comes 122 times."
        raise refusal(f"The weights add up to {stated} h, but a year has 8,760. {advice}", **place)
    if abs(total - HOURS_A_YEAR) > 0.005:
        notes.append(note(f"The weights add up to {stated} h, and were scaled to 8,760.", **place))
    return hours * (HOURS_A_YEAR / total)
