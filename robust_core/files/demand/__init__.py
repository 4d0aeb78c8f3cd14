"""From the bytes of demand files to a Demand."""

from __future__ import annotations

import io
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from robust_core.model.demand import HOURS_A_YEAR, Column, Demand, Timetable
from robust_core.model.errors import InputError
from robust_core.model.schema import CaseSpec, DemandSource

MAX_FILE_BYTES = 100_000_000
_KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "kWh": 1.0, "MWh": 1e3, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6}
UNITS = tuple(_KW)


@lru_cache(maxsize=4)
def _frame(data: bytes) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(data))


def list_columns(name: str, data: bytes, source: DemandSource) -> tuple[Column, ...]:
    """The columns of a file that hold numbers, with the unit and carrier that each header suggests."""
    parts = {header: header.rpartition("_") for header in _frame(data).columns}
    return tuple(Column(name, h, p[0], p[2]) for h, p in parts.items() if p[2] in _KW)


def read_demand(spec: CaseSpec, files: Mapping[str, bytes]) -> Demand:
    """The demand of a case, from its files' bytes."""
    source, carriers = spec.demand, spec.demand_carriers
    if source.file is None:
        raise InputError("The case has no demand. Give --demand FILE.")
    frame = _frame(files[source.file])
    columns, values = [], []
    for carrier in carriers:
        header = str(source.columns.get(carrier, f"{carrier}_kW"))
        unit = source.units.get(carrier, header.rpartition("_")[2])
        if header not in frame or unit not in _KW:
            raise InputError(f"{source.file}: give --column {carrier}=HEADER and --unit {carrier}=UNIT.")
        columns.append(Column(source.file, header, carrier, unit))
        values.append(frame[header].interpolate().to_numpy(float) * _KW[unit])
    middle = np.column_stack(values)
    is_table = "hours_per_year" in frame
    if is_table:
        day = group = frame["day"].to_numpy(object)
        hour, hours = frame["hour"].to_numpy(float), frame["hours_per_year"].to_numpy(float)
    else:
        stamps = pd.DatetimeIndex(frame.iloc[:, 0])
        keep = (stamps.date >= (source.start or stamps[0].date())) & (
            stamps.date <= (source.end or stamps[-1].date())
        )
        stamps, middle = stamps[keep], middle[keep]
        day, hour = stamps.strftime("%Y-%m-%d").to_numpy(object), stamps.hour.to_numpy(float)
        hours = np.full(len(stamps), HOURS_A_YEAR / len(stamps))
        seasons = np.array(["winter", "spring", "summer", "autumn"], dtype=object)[stamps.month % 12 // 3]
        group = {"all": day, "seasons": seasons}.get(str(source.days), stamps.month_name().to_numpy(object))
    alpha = spec.uncertainty.alpha
    rows = periods = Timetable(day, hour, hours, middle, middle * (1 - alpha), middle * (1 + alpha), {}, {})
    if source.periods or not is_table:
        count = source.periods or 24
        days, names = pd.factorize(group)
        keys, member = np.unique(days * count + (hour * count / 24).astype(int), return_inverse=True)
        weight = np.bincount(member, hours)
        mean = np.column_stack([np.bincount(member, hours * column) / weight for column in middle.T])
        start = keys % count * 24 / count
        periods = Timetable(
            names[keys // count], start, weight, mean, mean * (1 - alpha), mean * (1 + alpha), {}, {}
        )
    return Demand(carriers, periods, rows, (), tuple(columns), None if is_table else 1.0)
