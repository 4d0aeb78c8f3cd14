"""What is asked of the files, and what comes back. Reading depends on nothing else, so it is remembered."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from robust_core.meters.vocabulary.families import families_in
from robust_core.model.demand import Array, Column
from robust_core.model.schema import DemandSource

Role = Literal["demand", "lower", "upper", "price", "availability", "efficiency", "co2", "temperature"]
DEMANDS = ("demand", "lower", "upper")  # the roles that hold a demand


class Need(NamedTuple):
    """A carrier with a demand."""

    name: str
    label: str
    unit: str = "kW"

    @property
    def families(self) -> set[str]:
        return families_in(f"{self.name} {self.label}")


class Extra(NamedTuple):
    """A column that the case names for something other than a demand."""

    role: Role
    owner: str  # a carrier or an item
    header: str
    key: str  # of the owner's table in the case
    money: tuple[str, str, float | None] | None = None  # of a price: currency, unit of flow, given factor
    flow_unit: str = ""  # of the carrier, for a column of CO2
    factor: float | None = None  # that turns such a column into kg, whatever its header says
    rating: float | None = None  # of an availability: the value in its column that is the whole size


@dataclass(frozen=True)
class Request:
    needs: tuple[Need, ...]
    extras: tuple[Extra, ...]
    settings: str  # stands in for source, which cannot be hashed
    source: DemandSource = field(compare=False)

    def need(self, name: str) -> Need:
        return next(need for need in self.needs if need.name == name)

    @property
    def file_of(self) -> dict[str, str]:
        """Each carrier's file, where it has one."""
        names = {need.name: self.source.files.get(need.name, self.source.file) for need in self.needs}
        return {carrier: name for carrier, name in names.items() if name is not None}


@dataclass(frozen=True, eq=False)
class Readings:
    """The tidy table. Its columns are (role, owner); a carrier's demands are still to be added up.

    A time series is indexed by the start of each step on the site's clock, and has NaN in long gaps.
    A period table is indexed by day and hour, and has the further roles "hours" (a year) and "length".
    """

    name: str  # of the files, for messages
    frame: pd.DataFrame
    step: int | None = None  # in minutes; None for a period table
    has_year: bool = False
    is_unbroken: bool = False  # the full rows follow one another without a gap
    notes: tuple[str, ...] = ()
    columns: tuple[Column, ...] = ()
    bills: pd.DataFrame | None = None  # by month, the mean ("demand") and any "peak" of carriers with no rows
    offset: Array | None = None  # of each start, in minutes east of UTC, if the stamps say
    has_other_weather: bool = False  # its temperatures are of another year than its demand
