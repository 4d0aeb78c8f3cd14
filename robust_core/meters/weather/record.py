"""What every kind of weather file is read into."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from robust_core.meters.vocabulary.calendar import Minutes
from robust_core.model.demand import Array, Indices

KINDS = "an EPW file, a TMY file of PVGIS or NSRDB, or a table of time stamps and temperatures"


class Site(NamedTuple):
    latitude: float
    longitude: float
    zone: int | None  # of its standard time, in minutes east of UTC, if the file says


@dataclass(frozen=True, eq=False)
class WeatherRecord:
    """The rows of a weather file, in its order. A missing value is NaN."""

    name: str
    kind: str  # the format, in words
    rows: Indices  # their numbers in the file
    starts: Minutes  # of each row's step, on the file's clock
    step: int
    columns: Mapping[str, Array]  # by pvlib's names: temp_air in °C, and any of ghi, dni, dhi and wind_speed
    offset: Array | None  # of the file's clock, in minutes east of UTC; None if it is the site's
    is_typical: bool  # its dates are known to be of no real year
    site: Site | None = None
    sun_at: float = 0.0  # for how many minutes after a row's start its sunshine holds
    notes: tuple[str, ...] = ()

    @property
    def has_sun(self) -> bool:
        return self.site is not None and {"ghi", "dni", "dhi"} <= self.columns.keys()
