"""The periods on which costs are taken. Each is a weighted mean of rows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust_core.demand.clustering import cluster_days
from robust_core.demand.weights import Calendar, WeightedRows
from robust_core.meters.vocabulary.calendar import DAY, MONTHS, weekdays_of
from robust_core.meters.wording import counted, duration, quoted, refusal, setting
from robust_core.model.demand import Array, DemandTable, Indices, date_and_hour
from robust_core.model.findings import listed, note

MOST_PERIODS = 96  # in a day
SEASONS = ("winter", "spring", "summer", "autumn")  # from December, three months each


@dataclass(frozen=True)
class Profiles:
    """The varying prices and availabilities, told apart by their shapes."""

    digest: bytes = b""
    values: tuple[Array, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Apart:
    """What must not be averaged with the rest."""

    months: bool = False
    kinds: tuple[tuple[str, str], ...] = ()  # dates, each with words for its kind, such as a planned stop
    alone: tuple[str, ...] = ()  # dates, each perhaps with an hour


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

    def levels(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        return {name: np.clip(self.level(each), each.min(), each.max()) for name, each in columns.items()}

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
            self.levels(rows.price),
            self.levels(rows.availability),
            self.length,
            self.mean(rows.months) if len(rows.months) else rows.months,
            **{
                key: self.levels(getattr(rows, key))
                for key in ("co2", "fuel", "peak_windows", "tier_steps", "turns", "weather")
            },
        )


@lru_cache(maxsize=16)
def group(
    data: WeightedRows, days: str | int, periods: int | None, profiles: Profiles, apart: Apart
) -> Grouping:
    if data.calendar is None:
        return _within_table_days(data, periods)
    if data.hours.all():
        return _typical_days(data, data.calendar, days, periods, profiles, apart)
    costed = np.flatnonzero(data.hours)
    shapes = replace(profiles, values=tuple(values[costed] for values in profiles.values))
    grouping = group(data.only(costed), days, periods, shapes, apart)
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
    data: WeightedRows,
    calendar: Calendar,
    days: str | int,
    periods: int | None,
    profiles: Profiles,
    apart: Apart,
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
    elif days == "weekdays":
        if not calendar.has_year:
            text = "It has no year, so its weekdays are unknown."
            raise refusal(text, setting("year", ask="YEAR"), setting("days", "months", "Or"), file=data.name)
        names = [f"{month} {kind}" for month in MONTHS for kind in ("weekdays", "weekends")]
        day = 2 * calendar.weighted_as + (weekdays_of(calendar.starts) > 4)
    elif days == "seasons" and not apart.months:
        names, day = list(SEASONS), (calendar.weighted_as + 1) % 12 // 3
    else:
        names, day = list(MONTHS), calendar.weighted_as
    mixes_months = isinstance(days, int) and apart.months
    if apart.months and days not in ("all", "months", "weekdays"):
        notes.append(
            note("Each month has a bill of its own, so no typical day mixes months.", key="demand.days")
        )
    if days != "all" and (mixes_months or apart.kinds or apart.alone):
        names, day = _parted(data, names, day, calendar.weighted_as if mixes_months else None, apart)

    # A peak may last only one step, so an hour that is named keeps its steps.
    counts, finest = np.full(len(day), count), min(DAY // step, MOST_PERIODS)
    for date, hour in filter(lambda each: each[1] is not None, map(date_and_hour, apart.alone)):
        if count == 24 and not finest % 24:
            counts[(data.names == date) & (data.hour // 1 == hour)] = finest

    # In units of 1/count minutes a period is DAY long. No row is longer, so it lies in at most two.
    start = calendar.starts % DAY * counts
    slot = start // DAY
    inside = np.minimum((slot + 1) * DAY - start, step * counts) / (step * counts)
    cut = np.flatnonzero(inside < 1)
    row = np.concatenate([np.arange(len(day)), cut])
    part = np.concatenate([inside, 1 - inside[cut]])
    weight, begins = data.hours[row] * part, np.concatenate([slot, slot[cut] + 1]) * 24 / counts[row]
    _, first, period = np.unique(day[row] * 48 + begins, return_index=True, return_inverse=True)
    hours = np.bincount(period, weight).astype(float)
    # A period of one date is as long as its rows, which a gap or a clock change may make more or fewer.
    length = np.bincount(period, part) * step / 60 if days == "all" else 24 / counts[row[first]]
    day_names = np.array(names, dtype=object)[day[row[first]]]
    return Grouping(
        day_names, begins[first], hours, length, row, period, weight / hours[period], tuple(notes)
    )


def _parted(
    data: WeightedRows, names: list[str], day: Indices, month: Indices | None, apart: Apart
) -> tuple[list[str], Indices]:
    """The types of day, and each row's, split by month and by kind, with some dates alone."""
    kinds, alone = (
        dict(apart.kinds),
        np.isin(data.day_names, [date_and_hour(each)[0] for each in apart.alone]),
    )
    kind, words = pd.factorize(np.array(["", *(kinds.get(date, "") for date in data.day_names)]))
    own = np.where(alone, len(words) + np.arange(len(alone)), kind[1:])[data.day]
    kept = day if month is None else month * len(names) + day
    _, first, part = np.unique(kept * (own.max() + 1) + own, return_index=True, return_inverse=True)

    def name(row: int) -> str:
        if own[row] >= len(words):
            return data.names[row]
        usual = names[day[row]] if month is None else f"{MONTHS[month[row]]}, day type {day[row] + 1}"
        return f"{usual}, {words[own[row]]}".removesuffix(", ")

    return [name(row) for row in first], part
