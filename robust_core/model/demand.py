"""Demand as read from the user's files: every row, and the periods on which it is costed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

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

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def days(self) -> list[str]:
        return list(dict.fromkeys(self.day))

    @cached_property
    def index(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([self.day, self.hour], names=["day", "hour"])

    def name(self, position: int) -> str:
        hour, minute = divmod(round(self.hour[position] * 60), 60)
        return f"{self.day[position]} {hour:02d}:{minute:02d}"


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

    @property
    def totals(self) -> pd.DataFrame:
        """Each carrier's yearly amount and its highest row."""
        return pd.DataFrame(
            {"annual_kwh": self.periods.hours @ self.periods.middle, "peak_kw": self.rows.middle.max(axis=0)},
            index=pd.Index(self.carriers, name="carrier"),
        )
