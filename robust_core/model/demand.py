"""Demand as read from the user's files: every row, and the periods on which it is costed."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

HOURS_A_YEAR = 8760.0


@dataclass(frozen=True, eq=False)
class DemandTable:
    """Slices of a year, in order. Demands have one column for each carrier with a demand."""

    day: NDArray[np.object_]  # the typical day's name, or the date
    hour: Array  # when in that day the slice starts
    hours: Array  # its weight, in hours a year
    middle: Array
    low: Array
    high: Array
    price: Mapping[str, Array]  # by purchase or sale; only where it varies
    availability: Mapping[str, Array]  # by item; only where it varies
    length: Array  # within its day, in hours
    # slices × 12: the share of its hours that fall in each calendar month
    months: Array = field(default_factory=partial(np.zeros, (0, 12)))
    co2: Mapping[str, Array] = field(default_factory=dict)  # by purchase or sale; only where it varies
    fuel: Mapping[str, Array] = field(default_factory=dict)  # 1 / efficiency, by device; only where it varies
    # By the key of a peak charge: the share of the slice that lies in its window.
    peak_windows: Mapping[str, Array] = field(default_factory=dict)
    # By the key of a threshold: the step in the price of what is bought beyond it.
    tier_steps: Mapping[str, Array] = field(default_factory=dict)
    # By device whose units stop in turn: its largest unit's availability, less that of the others.
    turns: Mapping[str, Array] = field(default_factory=dict)
    weather: Mapping[str, Array] = field(default_factory=dict)  # "temperature", in °C

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def days(self) -> list[str]:
        return list(dict.fromkeys(self.day))

    @cached_property
    def index(self) -> pd.MultiIndex:
        return _index(tuple(self.day), tuple(self.hour.tolist())).copy()

    def take(self, rows: Indices) -> DemandTable:
        def part(values: Any) -> Any:
            if isinstance(values, Mapping):
                return {name: each[rows] for name, each in values.items()}
            return values[rows] if len(values) else values

        return DemandTable(**{each.name: part(getattr(self, each.name)) for each in fields(self)})

    def has_times_of(self, other: DemandTable) -> bool:
        return (
            len(self) == len(other)
            and np.allclose(self.hours, other.hours, rtol=1e-10, atol=0)
            and (self.hour == other.hour).all()
        )

    def name(self, position: int) -> str:
        hour, minute = divmod(round(self.hour[position] * 60), 60)
        return f"{self.day[position]} {hour:02d}:{minute:02d}"


@lru_cache(maxsize=2)  # the points of a sweep have the same periods
def _index(days: tuple[str, ...], hours: tuple[float, ...]) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([days, hours], names=["day", "hour"])


def date_and_hour(name: str) -> tuple[str, int | None]:
    """Of a day's name, or of a slice's as `DemandTable.name` gives it."""
    timed = re.fullmatch(r"(.+) (\d\d):\d\d", name)
    return (timed[1], int(timed[2])) if timed else (name, None)


def labels(names: tuple[str, ...]) -> pd.Index:
    """Making an index of words takes longer than the rest of a small table."""
    return _labels(names).copy()


_labels = lru_cache(maxsize=64)(pd.Index)


@dataclass(frozen=True)
class Column:
    """How one column of a demand file was understood."""

    file: str
    header: str
    carrier: str | None  # None: not read as a demand
    unit: str | None


@dataclass(frozen=True, eq=False)
class Demand:
    carriers: tuple[str, ...]
    periods: DemandTable  # costs are taken on these; each is a weighted mean of rows
    rows: DemandTable  # every row of the data that is used
    notes: tuple[str, ...] = ()  # what was assumed or repaired
    columns: tuple[Column, ...] = ()
    step_hours: float | None = None  # None for a period table
    average: Callable[[DemandTable], DemandTable] = field(
        default=lambda rows: rows, repr=False
    )  # rows to periods

    @cached_property
    def costed_rows(self) -> DemandTable:
        """Without the rows that stand for no time, such as a design day."""
        return self.rows if self.rows.hours.all() else self.rows.take(np.flatnonzero(self.rows.hours))

    @property
    def is_averaged(self) -> bool:
        return len(self.periods) != len(self.costed_rows)

    @property
    def totals(self) -> pd.DataFrame:
        """Each carrier's yearly amount and its highest row."""
        both = np.transpose([self.periods.hours @ self.periods.middle, self.rows.middle.max(axis=0)])
        return pd.DataFrame(both, labels(self.carriers).rename("carrier"), labels(("annual_kwh", "peak_kw")))
