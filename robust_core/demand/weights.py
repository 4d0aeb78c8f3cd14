"""How many hours of a year each row stands for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robust_core.meters.request import Readings
from robust_core.meters.vocabulary.calendar import DAY, MONTHS, Minutes, day_name, months_of
from robust_core.meters.wording import duration
from robust_core.model.demand import HOURS_A_YEAR, Array, Indices
from robust_core.model.findings import listed, note, warning

MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
FEW_DAYS = 7


@dataclass(frozen=True, eq=False)
class Calendar:
    """When the rows of a time series fall."""

    step: int  # minutes
    starts: Minutes
    weighted_as: Minutes  # the month whose share of the year the row takes part in; 0 for January
    has_year: bool


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """The rows of the data, before any range or price is applied."""

    name: str  # of the files, for messages
    names: NDArray[np.object_]  # of each row's day
    hour: Array
    length: Array  # of the row within its day, in hours
    hours: Array  # its weight
    calendar: Calendar | None  # None for a period table
    middle: Array
    extras: Mapping[tuple[str, str], Array]  # by role and owner
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # Every later Demand shares these arrays.
        for array in (self.names, self.hour, self.hours, self.middle, *self.extras.values()):
            array.setflags(write=False)

    @cached_property
    def day(self) -> Indices:
        return pd.factorize(self.names)[0]

    @cached_property
    def day_names(self) -> NDArray[np.object_]:
        return pd.unique(self.names)

    def only(self, rows: Indices) -> WeightedRows:
        arrays = {key: getattr(self, key)[rows] for key in ("names", "hour", "length", "hours", "middle")}
        if when := self.calendar:
            arrays["calendar"] = replace(when, starts=when.starts[rows], weighted_as=when.weighted_as[rows])
        return replace(self, extras={key: column[rows] for key, column in self.extras.items()}, **arrays)


@lru_cache(maxsize=4)
def weighted_rows(readings: Readings, carriers: tuple[str, ...]) -> WeightedRows:
    frame, step, notes = readings.frame, readings.step, list[str]()
    values, calendar = frame.to_numpy(float, copy=True).T, None
    if step is None:
        names, hour = (
            frame.index.get_level_values("day").to_numpy(object),
            frame.index.get_level_values("hour").to_numpy(float),
        )
        length, hours = frame["length"].to_numpy(), frame["hours"].to_numpy()
    else:
        starts, known = frame.index.to_numpy().astype("datetime64[m]").astype(np.int64), np.isfinite(values)
        # A gap in one column must not hide another's peak, so such rows stay, with no weight.
        costed, kept = (
            known.all(axis=0),
            known[frame.columns.get_level_values("role") == "demand"].any(axis=0),
        )
        if partial := int((kept & ~costed).sum()):
            text = (
                f"For {duration(partial * step)}, only some columns have readings. Those rows are left out "
                "of the costs, but count as peaks to supply. For that, each missing value is taken as its "
                "column's mean for the month and time of day."
            )
            notes.append(note(text, file=readings.name))
        hours, months = np.zeros(len(starts)), months_of(starts)
        hours[costed], months[costed] = _weights(
            readings.name, starts[costed], step, readings.is_unbroken, notes
        )
        values = np.array([_estimated(column, starts)[kept] for column in values])
        starts, hours = starts[kept], hours[kept]
        calendar = Calendar(step, starts, months[kept], readings.has_year)
        days, day = np.unique(starts // DAY, return_inverse=True)
        names = np.array(_day_names(days, readings.has_year), dtype=object)[day]
        hour, length = starts % DAY / 60, np.full(len(starts), step / 60)
    middle, extras = np.zeros((len(hour), len(carriers))), {}
    for (role, owner), column in zip(frame.columns.to_list(), values, strict=True):
        if role == "demand":
            middle[:, carriers.index(owner)] += column
        else:
            extras[role, owner] = column
    return WeightedRows(readings.name, names, hour, length, hours, calendar, middle, extras, tuple(notes))


def _estimated(column: Array, starts: Minutes) -> Array:
    """The column with its gaps at the mean for their month and time of day, or else for a wider group."""
    series, time = pd.Series(column), starts % DAY
    for cell in (months_of(starts) * DAY + time, time, np.zeros(len(time))):
        if series.hasnans:
            series = series.fillna(pd.Series(column).groupby(cell).transform("mean"))
    return series.to_numpy()


def _day_names(days: Minutes, has_year: bool) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for day in days:
        name = day_name(day, has_year)
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}, year {seen[name]}")
    return names


def _weights(
    name: str, starts: Minutes, step: int, is_unbroken: bool, notes: list[str]
) -> tuple[Array, Minutes]:
    """The weights, and the month that each row counts in."""
    months, covered = months_of(starts), len(starts) * step
    if is_unbroken and min(abs(covered - days * DAY) for days in (365, 366)) <= 60:
        if covered > 365.5 * DAY:
            text = "A leap year's hours were scaled to 8,760, so yearly amounts are 0.3% below its sums."
            notes.append(note(text, file=name))
        return np.full(len(starts), HOURS_A_YEAR / len(starts)), months

    # A few rows past the end of a month must not stand for all of the next one.
    days = np.bincount(months, minlength=12) * step / DAY
    present = days >= min(0.9, days.max())
    months = pd.Series(np.where(present[months], months, np.nan)).ffill().bfill().to_numpy(np.int64)
    # Each time of day gets its share too, so that missing nights do not make a month look like daytime.
    slots = starts % DAY // step
    cell = months * (DAY // step) + slots
    hours = 1.0 / np.bincount(cell)[cell]
    hours *= MONTH_DAYS[months] / np.bincount(months, hours)[months]

    text = f"The rows cover {duration(covered)}. Each calendar month was weighted by its share of a year."
    notes.append(note(text, file=name))
    if not present.all():
        text = (
            f"There are no data for {listed(MONTHS[m] for m in np.flatnonzero(~present))}. The other months "
            "stand for the whole year, so yearly amounts may be wrong and peaks may be missed. Add them."
        )
        notes.append(warning(text))
    if len(thin := np.flatnonzero(present & (days < FEW_DAYS))):
        notes.append(warning(f"Fewer than {FEW_DAYS} days stand for {listed(MONTHS[m] for m in thin)}."))
    if (unseen := DAY - len(np.unique(slots)) * step) > 0:
        notes.append(warning(f"{duration(unseen)} of the day never have data. Other hours stand for them."))
    return hours * (HOURS_A_YEAR / hours.sum()), months
