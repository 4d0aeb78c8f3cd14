"""The moment for which a file's sunshine holds. Files differ in this, and some name the wrong time zone.

Global sunshine is the diffuse plus the direct times the cosine of the sun's zenith angle. The three agree
only with the sun in its true place, so they tell the time.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from robust_core.meters.weather.record import WeatherRecord
from robust_core.meters.wording import duration
from robust_core.model.findings import warning

CLOSE = 0.04  # the misfit, as a share of the direct sunshine, below which the three columns agree
SLACK = 45  # minutes by which a moment may lie outside its row before the stamps count as wrong


def timed_by_the_sun(record: WeatherRecord) -> WeatherRecord:
    from pvlib import solarposition

    assert record.site and record.offset is not None
    ghi, dni, dhi = (record.columns[key] for key in ("ghi", "dni", "dhi"))
    bright = np.flatnonzero((dni > 100) & (ghi > dhi))
    if len(bright := bright[:: len(bright) // 500 + 1]) < 20:
        return record
    utc = (record.starts - record.offset)[bright]
    day = pd.to_datetime(utc, unit="m").day_of_year.to_numpy()
    # Delays a day apart fit alike. The likely ones are none, and that of stamps which are really in UTC.
    delays = record.offset[0] / 2 + np.arange(-720.0, 720.0, 2.0)[:, None]
    solar = utc % 1440 + delays + 4 * record.site.longitude + solarposition.equation_of_time_spencer71(day)
    zenith = solarposition.solar_zenith_analytical(
        np.radians(record.site.latitude),
        np.radians(solar / 4 - 180),
        solarposition.declination_spencer71(day),
    )
    direct = (ghi - dhi)[bright]
    misfit = np.abs(dni[bright] * np.cos(zenith) - direct).sum(axis=1) / direct.sum()
    if misfit.min() > CLOSE:
        return record
    delay = float(delays[misfit.argmin(), 0])
    # PVGIS numbers the hours of its EPW files in UTC, whichever zone the heading names.
    is_pvgis = record.kind == "PVGIS EPW"
    if not is_pvgis and -SLACK <= delay <= record.step + SLACK:
        return replace(record, sun_at=delay)
    late = 60 * round((delay - (10 if is_pvgis else record.sun_at)) / 60)
    text = f"By its sunshine, its stamps are {duration(abs(late))} {'early' if late > 0 else 'late'}"
    said = [warning(f"{text}, and they were moved. Check its time zone and position.", file=record.name)]
    notes = (*record.notes, *said * (not is_pvgis))
    return replace(record, offset=record.offset - late, sun_at=delay - late, notes=notes)
