"""The output of a fixed PV array for each unit of its peak size, through pvlib."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from robust_core.meters.weather.record import WeatherRecord
from robust_core.model.demand import Array

ALBEDO = 0.2
POWER_PER_KELVIN = -0.0037  # of crystalline silicon
USUAL_WIND = 2.0  # m/s, where the file has none


class Panels(NamedTuple):
    tilt: float
    bearing: float | None
    losses: float

    def facing(self, latitude: float) -> float:
        """By default, the equator."""
        return 180.0 * (latitude >= 0) if self.bearing is None else self.bearing


@lru_cache(maxsize=8)
def pv_output(record: WeatherRecord, panels: Panels) -> Array:
    """For each row of the file; NaN where it lacks a value."""
    from pvlib import iam, irradiance, pvsystem, temperature

    assert record.site
    sun, (ghi, dni, dhi, air) = _sun(record), (record.columns[k] for k in ("ghi", "dni", "dhi", "temp_air"))
    # A row whose middle is before sunrise may still have some sun.
    angles = (
        panels.tilt,
        panels.facing(record.site.latitude),
        sun.apparent_zenith.clip(upper=89),
        sun.azimuth,
    )
    extra = irradiance.get_extra_radiation(sun.index)
    direct = np.where(sun.apparent_zenith < 90 + record.step / 8, dni, 0)
    plane = irradiance.get_total_irradiance(
        *angles, direct, ghi, dhi, dni_extra=extra, albedo=ALBEDO, model="perez"
    ).fillna(0)
    reaching = plane.poa_direct * iam.physical(irradiance.aoi(*angles)) + plane.poa_diffuse
    wind = np.nan_to_num(record.columns.get("wind_speed", USUAL_WIND), nan=USUAL_WIND)
    power = pvsystem.pvwatts_dc(
        reaching, temperature.faiman(plane.poa_global, air, wind), 1, POWER_PER_KELVIN
    )
    shares = np.clip(power.to_numpy() * (1 - panels.losses), 0, 1).round(6)
    return np.where(ghi == 0, 0.0, np.where(np.isnan(ghi + dni + dhi), np.nan, shares))


@lru_cache(maxsize=2)
def _sun(record: WeatherRecord) -> pd.DataFrame:
    from pvlib.solarposition import get_solarposition

    assert record.site and record.offset is not None
    times = pd.to_datetime(record.starts - record.offset + record.sun_at, unit="m", utc=True)
    return get_solarposition(times, record.site.latitude, record.site.longitude)
