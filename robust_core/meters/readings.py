"""The rows of the demand files, cleaned and weighted, before any range or price is applied."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from robust_core.meters.clock import Minutes
from robust_core.meters.matching import Pick
from robust_core.meters.wanted import Wanted
from robust_core.model.demand import Array, Column, Indices


@dataclass(frozen=True, eq=False)
class Calendar:
    """When the rows of a time series fall."""

    step: int  # minutes
    starts: Minutes
    months: Minutes  # 0 for January
    weighted_as: Minutes  # the month whose share of the year the row takes part in
    has_year: bool


@dataclass(frozen=True, eq=False)
class Readings:
    name: str  # of the files, for messages
    day_names: NDArray[np.object_]
    day: Indices  # into day_names
    hour: Array
    length: Array  # of the row within its day, in hours
    hours: Array  # its weight
    calendar: Calendar | None  # None for a period table
    middle: Array
    extras: Mapping[tuple[str, str], Array]  # by role and owner
    headers: Mapping[tuple[str, str], str]  # of the extras, with their units
    columns: tuple[Column, ...] = ()
    notes: tuple[str, ...] = ()
    names: NDArray[np.object_] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", self.day_names[self.day])
        # Every later Demand shares these arrays.
        for array in (self.names, self.hour, self.hours, self.middle, *self.extras.values()):
            array.setflags(write=False)

    def only(self, rows: Indices) -> Readings:
        days, day = np.unique(self.day[rows], return_inverse=True)
        calendar = self.calendar and replace(
            self.calendar,
            starts=self.calendar.starts[rows],
            months=self.calendar.months[rows],
            weighted_as=self.calendar.weighted_as[rows],
        )
        return replace(
            self,
            day_names=self.day_names[days],
            day=day,
            hour=self.hour[rows],
            length=self.length[rows],
            hours=self.hours[rows],
            calendar=calendar,
            middle=self.middle[rows],
            extras={key: column[rows] for key, column in self.extras.items()},
        )


def sort_values(
    wanted: Wanted, picks: Sequence[Pick], values: Sequence[Array]
) -> tuple[Array, dict[tuple[str, str], Array], dict[tuple[str, str], str]]:
    """Each carrier's summed demand, the other columns, and their headers."""
    carriers = [need.name for need in wanted.needs]
    middle = np.zeros((len(values[0]), len(carriers)))
    extras: dict[tuple[str, str], Array] = {}
    headers: dict[tuple[str, str], str] = {}
    for pick, column in zip(picks, values, strict=True):
        if pick.role == "demand":
            middle[:, carriers.index(pick.owner)] += column
        else:
            extras[pick.role, pick.owner] = column
            headers[pick.role, pick.owner] = f"{pick.column.header} {pick.column.unit}".strip()
    return middle, extras, headers
