"""The periods on which costs are taken. Each is a weighted mean of rows."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from robust_core.demand.clustering import cluster_days
from robust_core.demand.weights import Calendar, WeightedRows
from robust_core.meters.vocabulary.calendar import DAY, MONTHS
from robust_core.meters.wording import counted, duration, quoted, refusal, setting
from robust_core.model.demand import Array, DemandTable, Indices
from robust_core.model.findings import listed, note

SEASONS = ("winter", "spring", "summer", "autumn")  # from December, three months each


@dataclass(frozen=True)
class Profiles:
    """The varying prices and availabilities, told apart by their shapes."""

    digest: bytes = b""
    values: tuple[Array, ...] = field(default=(), compare=False)


@dataclass(frozen=True, eq=False)
class Grouping:
    day: NDArray[np.object_]
    hour: Array
    hours: Array
    length: Array
    # One entry for each part of a row that lies in a period:
    row: Indices
    period: Indices
    share: Array  # of the period's weight
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.day, self.hour, self.hours):
            array.setflags(write=False)

    def mean(self, values: Array) -> Array:
        return np.column_stack(
            [np.bincount(self.period, column[self.row] * self.share) for column in values.T]
        )

    def level(self, values: Array) -> Array:
        """The mean of one column. A price that holds throughout a period stays that very number."""
        parts = values[self.row]
        base = np.empty(len(self.hours))
        base[self.period] = parts
        return base + np.bincount(self.period, (parts - base[self.period]) * self.share)

    def periods(self, rows: DemandTable) -> DemandTable:
        if len(self.hours) == len(self.row) == len(rows) and (self.day == rows.day).all():
            return rows
        middle = self.mean(rows.middle)
        return DemandTable(
            self.day,
            self.hour,
            self.hours,
            middle,
            np.clip(self.mean(rows.low), 0, middle),
            np.maximum(self.mean(rows.high), middle),
            {name: self.level(values) for name, values in rows.price.items()},
            {name: np.clip(self.level(values), 0, 1) for name, values in rows.availability.items()},
            self.length,
        )


@lru_cache(maxsize=16)
def group(data: WeightedRows, days: str | int, periods: int | None, profiles: Profiles) -> Grouping:
    if data.calendar is None:
        return _within_table_days(data, periods)
    if data.hours.all():
        return _typical_days(data, data.calendar, days, periods, profiles)
    costed = np.flatnonzero(data.hours)
    shapes = replace(profiles, values=tuple(values[costed] for values in profiles.values))
    grouping = group(data.only(costed), days, periods, shapes)
    return replace(grouping, row=costed[grouping.row])


def _within_table_days(data: WeightedRows, count: int | None) -> Grouping:
    row = np.flatnonzero(data.hours > 0)
    day = data.day[row]
    sizes = np.bincount(day)
    key = np.arange(len(row))
    if count is not None:
        if len(uneven := np.flatnonzero(sizes % count)):
            common = math.gcd(*sizes.tolist())
            possible = [str(n) for n in range(1, min(common, 96) + 1) if common % n == 0]
            day_has = f"The day {quoted(data.day_names[uneven[0]])} has {counted(sizes[uneven[0]], 'period')}"
            text = f"{day_has}, which cannot be averaged into {count}; give {listed(possible, last='or')}."
            raise refusal(text, setting("periods", when="To keep the table's own"), file=data.name)
        key = day * count + (key - np.searchsorted(day, day)) // (sizes[day] // count)
    _, first, period = np.unique(key, return_index=True, return_inverse=True)
    hours = np.bincount(period, data.hours[row]).astype(float)
    at, length = row[first], np.bincount(period, data.length[row]).astype(float)
    return Grouping(
        data.names[at], data.hour[at], hours, length, row, period, data.hours[row] / hours[period]
    )


def _typical_days(
    data: WeightedRows, calendar: Calendar, days: str | int, periods: int | None, profiles: Profiles
) -> Grouping:
    notes = []
    step = calendar.step
    count = min(periods or 24, DAY // step)
    if periods and count < periods:
        notes.append(note(f"At steps of {duration(step)}, a day has {count} periods, not {periods}."))
    if isinstance(days, int) and days >= len(data.day_names):
        notes.append(note(f"With only {counted(len(data.day_names), 'day')}, each is its own type."))
        days = "all"
    if isinstance(days, int):
        types = cluster_days(data, [*data.middle.T, *profiles.values], days)
        names = [f"Day type {i} ({counted(size, 'day')})" for i, size in enumerate(np.bincount(types), 1)]
        day = types[data.day]
    elif days == "all":
        names, day = list(data.day_names), data.day
    elif days == "seasons":
        names, day = list(SEASONS), (calendar.weighted_as + 1) % 12 // 3
    else:
        names, day = list(MONTHS), calendar.weighted_as

    # In units of 1/count minutes a period is DAY long. No row is longer, so it lies in at most two.
    start = calendar.starts % DAY * count
    slot = start // DAY
    inside = np.minimum((slot + 1) * DAY - start, step * count) / (step * count)
    cut = np.flatnonzero(inside < 1)
    row = np.concatenate([np.arange(len(day)), cut])
    part = np.concatenate([inside, 1 - inside[cut]])
    weight = data.hours[row] * part
    keys, period = np.unique(day[row] * count + np.concatenate([slot, slot[cut] + 1]), return_inverse=True)
    hours = np.bincount(period, weight).astype(float)
    day_names = np.array(names, dtype=object)[keys // count]
    # A period of one date is as long as its rows, which a gap or a clock change may make more or fewer.
    length = np.bincount(period, part) * step / 60 if days == "all" else np.full(len(keys), 24 / count)
    return Grouping(
        day_names, keys % count * 24 / count, hours, length, row, period, weight / hours[period], tuple(notes)
    )
