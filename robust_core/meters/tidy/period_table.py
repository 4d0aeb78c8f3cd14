"""Period tables: a row for each period, with its day, its starting hour and its hours a year."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robust_core.meters.layout.periods import PeriodLayout
from robust_core.meters.layout.table import RawColumn, RawTable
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
from robust_core.meters.stamps.leave_out import LeaveOut
from robust_core.meters.vocabulary.cells import Kind, shown
from robust_core.meters.vocabulary.dates import parse_time, split_stamp
from robust_core.meters.vocabulary.units import plain
from robust_core.meters.wording import Faults, likewise, quoted
from robust_core.model.demand import HOURS_A_YEAR, Array, Indices
from robust_core.model.errors import InputError
from robust_core.model.findings import listed, rows_in_words
from robust_core.model.schema import DemandSource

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
        faults.add(
            f"{name} is a period table, which has no dates. Leave out --from, --to and dates in "
            "demand.leave_out."
        )
    keys = ("time_column", "date_order", "stamps", "time_zone", "step_minutes", "year", "cumulative")
    if idle := [f"demand.{key}" for key in keys if getattr(source, key) is not None]:
        notes.append(f"{name} is a period table, so this has no effect: {listed(idle)}.")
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
            column = read_values(pick, positions, source, notes)[positions]
            refuse(
                pick, positions[np.isnan(column)], "holds no value. A period table needs one in every row."
            )
            values.append(in_own_unit(pick, column, periods.length) if periods else column)
            if periods and pick.unit and pick.unit.per_step and (periods.length != 1).any():
                notes.append(
                    f"{pick.name}: each amount was spread over the hours from its row to the next of that "
                    "day."
                )
    faults.raise_any()
    first, *others = tables.values()
    for other in others:
        same_names = list(map(plain, first.names)) == list(map(plain, other.names))
        same_shape = same_names and len(first.day) == len(other.day)
        if not (same_shape and np.allclose([first.hour, first.hours], [other.hour, other.hours])):
            raise InputError(
                f"{name} do not have the same days, hours and weights. Give them the same periods."
            )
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
        raise InputError(f"demand.leave_out leaves no row of {table.name}. Leave out fewer rows.")
    if len(positions) < len(table.rows):
        notes.append(f"{table.name}: {rows_in_words(np.delete(table.rows, positions))} left out.")
    weight = _numbers(table, layout.weight, positions, source)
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
        notes.append(f"{table.name}: only one row has the day {listed(lone, 3, 'or')}. Check the spelling.")
    if layout.hour:
        hour = _hours(table, layout.hour, positions, day, source, notes)
    else:
        before = pd.Series(weight + 1e-9).groupby(day).cumsum().to_numpy() - weight - 1e-9
        hour = np.round(24 * before / np.bincount(day, weight + 1e-9)[day], 6)
        notes.append(
            f"{table.name} has no column hour, so each day's periods follow one another from midnight."
        )
    order = np.lexsort((hour, day))
    positions, day, hour, weight = positions[order], day[order], hour[order], weight[order]
    same_day = np.append(day[1:] == day[:-1], False)
    length = np.where(same_day, np.roll(hour, -1), hour[np.searchsorted(day, day)] + 24) - hour
    if len(twice := np.flatnonzero(length == 0)):
        at = twice[0]
        raise InputError(
            f"{table.name}, {rows_in_words(table.rows[positions[at : at + 2]])}: hour {hour[at]:g} of the "
            f"day {quoted(names[day[at]])} comes twice. Remove one, or give it another day or "
            f"hour.{likewise(len(twice))}"
        )
    hours = _scaled_to_a_year(layout, weight * length if layout.counts_days else weight, notes)
    if (hours == 0).any():
        notes.append(
            f"{table.name}: no hours a year in {rows_in_words(table.rows[positions[hours == 0]])}. "
            "Such rows cost nothing, and are supplied unless --no-peaks is given."
        )
    return _Periods(positions, names, day, hour, length, hours)


def _numbers(table: RawTable, column: RawColumn, positions: Indices, source: DemandSource) -> Array:
    used = np.zeros(len(table.rows), dtype=bool)
    used[positions] = True
    return read_numbers(table, column, source.decimal, used).values[positions]


def _refuse(table: RawTable, column: RawColumn, wrong: Indices, fault: str) -> None:
    refuse(Pick("demand", "", table, column), wrong, fault)


def _hours(
    table: RawTable,
    column: RawColumn,
    positions: Indices,
    day: Indices,
    source: DemandSource,
    notes: list[str],
) -> Array:
    if column.kind is Kind.NUMBER:
        hour = _numbers(table, column, positions, source)
    else:
        cells = column.cells
        times = [parse_time(split_stamp(cells[at].lower())[1] or cells[at]) for at in positions]
        hour = np.array([time.seconds / 3600 if time else np.nan for time in times])
    fault = "is not an hour of the day. Give the period's start, from 0 to 23.75."
    _refuse(table, column, positions[~((hour >= 0) & (hour <= 24))], fault)
    if hour.max() < 24:
        return hour
    if hour.min() == 0:
        _refuse(table, column, positions[hour == 24], fault)
    notes.append(f"{table.name}: the hours run to 24, so each was taken as the end of its period.")
    order = np.argsort(hour, kind="stable")
    earlier = pd.Series(hour[order], index=order).groupby(day[order]).shift(fill_value=0.0)
    return earlier.sort_index().to_numpy()


def _scaled_to_a_year(layout: PeriodLayout, hours: Array, notes: list[str]) -> Array:
    total = hours.sum()
    place = f"{layout.table.name}, column {quoted(layout.weight.header)}"
    stated = f"{total:,.2f}".rstrip("0").rstrip(".")
    if abs(total / HOURS_A_YEAR - 1) > ROUNDING:
        raise InputError(
            f"{place}: the weights add up to {stated} h, but a year has 8,760. Give each row the hours a "
            "year that it stands for: 122 for one hour of a day that comes 122 times."
        )
    if abs(total - HOURS_A_YEAR) > 0.005:
        notes.append(f"{place}: the weights add up to {stated} h, and were scaled to 8,760.")
    return hours * (HOURS_A_YEAR / total)
