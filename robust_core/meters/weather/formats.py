"""EPW, and the files of PVGIS and NSRDB. pvlib reads them, from rows that are tidied and numbered here."""

from __future__ import annotations

import io
import json
import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robust_core.meters.decode.delimited import split_rows
from robust_core.meters.layout.table import Row
from robust_core.meters.vocabulary.cells import is_blank
from robust_core.meters.weather.record import Site
from robust_core.meters.wording import quoted, refusal
from robust_core.model.errors import InputError

HOURS = 8760  # pvlib takes exactly so many rows of PVGIS
_TMY3 = (
    *("Date (MM/DD/YYYY)", "Time (HH:MM)", "Dry-bulb (C)", "Wspd (m/s)"),
    *("GHI (W/m^2)", "DNI (W/m^2)", "DHI (W/m^2)"),
)
_NSRDB = ("Year", "Month", "Day", "Hour", "Minute", "Temperature", "Wind Speed", "GHI", "DNI", "DHI")
_PVGIS = ("time(UTC)", "T2m", "WS10m", "G(h)", "Gb(n)", "Gd(h)")
_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, OverflowError)
_MARKS = r"^\W*LOCATION\W|^\W*time\(UTC\)\W.*T2m|^\W*Date \(MM/DD/YYYY\)\W|^\W*Source\W+Location ID\W"


@dataclass(frozen=True)
class Layout:
    """A file whose heading has been understood."""

    kind: str
    site: Site
    offset: int  # of its stamps, in minutes east of UTC
    body: Sequence[Row]
    parse: Callable[[list[str]], pd.DataFrame]  # lines to columns, indexed by a time inside each row's step
    is_typical: bool


def find_layout(name: str, text: str) -> Layout | None:
    """None for a file of another kind."""
    try:
        if text.lstrip().startswith("{"):
            return _pvgis_json(name, text)
        if not re.search(_MARKS, text[:20_000].replace("\r", "\n"), re.MULTILINE | re.IGNORECASE):
            return None
        # A spreadsheet may have saved it with semicolons, decimal commas, quotes or empty cells.
        split = enumerate(split_rows(name, text.replace("−", "-"), None)[0], 1)
        rows = [(n, [cell.strip().replace(",", ".") for cell in cells]) for n, cells in split if any(cells)]
        for at, (_, cells) in enumerate(rows[:60]):
            first = cells[0].lower()
            if first == "location" and any(own[0].upper() == "DATA PERIODS" for _, own in rows[at : at + 20]):
                return _epw(rows[at:])
            if first == "time(utc)" and any(own[0].startswith("Latitude") for _, own in rows[:at]):
                return _pvgis_csv(rows[:at], rows[at:])
            if first == "date (mm/dd/yyyy)" and at:
                return _tmy3(rows[at - 1 :])
            if first == "source":
                return _nsrdb(rows[at:])
    except InputError:
        raise
    except _UNREADABLE:
        flaw = "Its heading, with the site's position and time zone, cannot be read. Download the file again."
        raise refusal(flaw, file=name, rows=[1]) from None
    return None


def parsed(name: str, layout: Layout) -> pd.DataFrame:
    """pvlib does not say which row it cannot read, so that is found by halving."""
    lines = [",".join("nan" if is_blank(c) else c for c in cells) for _, cells in layout.body]

    def attempt(count: int) -> pd.DataFrame | None:
        try:
            frame = layout.parse(lines[:count])
        except _UNREADABLE:
            return None
        return frame if len(frame) == count and not frame.index.hasnans else None

    if len(lines) < 2:
        raise refusal("It has a heading, but no weather. Download the file again.", file=name)
    if (frame := attempt(len(lines))) is not None:
        return frame
    at = bisect_left(range(1, len(lines)), True, key=lambda count: attempt(count) is None)
    shown = quoted(",".join(layout.body[at][1]).rstrip(","))
    flaw = f"{shown} is no row of {layout.kind}. Correct it, or download the file again."
    raise refusal(flaw, file=name, rows=[layout.body[at][0]])


def _site(latitude: Any, longitude: Any, hours: Any = None) -> Site:
    site = Site(float(latitude), float(longitude), None if hours is None else round(60 * float(hours)))
    if not (abs(site.latitude) <= 90 and abs(site.longitude) <= 360 and abs(site.zone or 0) <= 14 * 60):
        raise ValueError
    return site


def _table(rows: Sequence[Row], wanted: Sequence[str]) -> tuple[str, list[Row]]:
    """The header and the rows, in those of these columns that it has."""
    names = [" ".join(cell.lower().split()) for cell in rows[0][1]]
    places = {name: names.index(name.lower()) for name in wanted if name.lower() in names}
    return ",".join(places), _in_columns(rows[1:], list(places.values()))


def _in_columns(rows: Sequence[Row], places: Sequence[int]) -> list[Row]:
    return [(n, [cells[at] if at < len(cells) else "" for at in places]) for n, cells in rows]


def _epw(rows: Sequence[Row]) -> Layout:
    from pvlib.iotools import read_epw

    end = next(at for at, (_, cells) in enumerate(rows) if cells[0].upper() == "DATA PERIODS")
    place = rows[0][1]
    while not place[-1]:
        place.pop()
    site, per_hour = _site(*place[-4:-1]), int(rows[end][1][2])  # a town's name may hold a comma
    heading = ["LOCATION,,,,,,0,0,0,0", *["-"] * 6, "," * 34]

    def parse(lines: list[str]) -> pd.DataFrame:
        # Its hours are numbered by their ends, and pvlib gives their starts.
        frame = read_epw(io.StringIO("\n".join(heading + lines)))[0]
        part = frame.groupby(level=0).cumcount().to_numpy() % per_hour
        return frame.set_axis(frame.index + pd.to_timedelta(part * 60 // per_hour, unit="min"))

    is_pvgis = "ECMWF/ERA" in place
    is_typical = is_pvgis or bool(re.search(r"TMY|IWEC|CWEC|TRY|RMY", " ".join(place[4:])))
    kind = "PVGIS EPW" if is_pvgis else "EPW"
    return Layout(kind, site, site.zone or 0, _in_columns(rows[end + 1 :], range(35)), parse, is_typical)


def _tmy3(rows: Sequence[Row]) -> Layout:
    from pvlib.iotools import read_tmy3

    hours, latitude, longitude = rows[0][1][3:6]
    site, (header, body) = _site(latitude, longitude, hours), _table(rows[1:], _TMY3)

    def parse(lines: list[str]) -> pd.DataFrame:
        frame = read_tmy3(io.StringIO("\n".join(["0,,,0,0,0,0", header, *lines])), map_variables=True)[0]
        # pvlib's own stamps move the last hour of a leap year's 28 February by a day.
        days = pd.to_datetime(frame["Date (MM/DD/YYYY)"], format="%m/%d/%Y")
        ends = pd.to_timedelta(frame["Time (HH:MM)"].str.split(":").str[0].astype(int), unit="h")
        return frame.set_axis(pd.DatetimeIndex(days + ends - pd.Timedelta(hours=1)))

    return Layout("TMY3", site, site.zone or 0, body, parse, is_typical=True)


def _nsrdb(rows: Sequence[Row]) -> Layout:
    from pvlib.iotools import read_nsrdb_psm4

    about = dict(zip(rows[0][1], rows[1][1], strict=False))
    offset = round(60 * float(about["Time Zone"]))  # 0 if it was asked for in UTC
    site = _site(about["Latitude"], about["Longitude"], about.get("Local Time Zone", about["Time Zone"]))
    header, body = _table(rows[2:], _NSRDB)
    # pvlib takes only whole hours for a zone, so it is told none.
    heading = ["Local Time Zone,Time Zone,Latitude,Longitude,Elevation", "0,0,0,0,0", header]

    def parse(lines: list[str]) -> pd.DataFrame:
        return read_nsrdb_psm4(io.StringIO("\n".join(heading + lines)))[0]

    return Layout("NSRDB", site, offset, body, parse, is_typical=False)


def _pvgis(latitude: Any, longitude: Any, header: str, body: Sequence[Row]) -> Layout:
    from pvlib.iotools import read_pvgis_tmy

    heading = ["Latitude: 0", "Longitude: 0", "Elevation: 0", "month,year", *["1,2001"] * 12, header]

    def parse(lines: list[str]) -> pd.DataFrame:
        frames = []
        for part in (lines[first : first + HOURS] for first in range(0, len(lines), HOURS)):
            text = "\n".join(heading + part + part[-1:] * (HOURS - len(part)))
            frames.append(read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")[0][: len(part)])
        return pd.concat(frames)

    return Layout("PVGIS", _site(latitude, longitude), 0, body, parse, is_typical=True)


def _pvgis_csv(heading: Sequence[Row], rows: Sequence[Row]) -> Layout:
    about = {cells[0].split()[0]: cells[0].rpartition(":")[2] for _, cells in heading if cells[0]}
    header, body = _table(rows, _PVGIS)
    last = max((at for at, (_, cells) in enumerate(body) if cells[0][:6].isdigit()), default=-1)
    return _pvgis(about["Latitude"], about["Longitude"], header, body[: last + 1])  # a legend follows


def _pvgis_json(name: str, text: str) -> Layout:
    """Its hours are numbered as rows, from 1."""
    try:
        document = json.loads(text)
        hours, place = document["outputs"]["tmy_hourly"], document["inputs"]["location"]
        keys = list(hours[0])
        cells = [[str(np.nan if hour.get(key) is None else hour[key]) for key in keys] for hour in hours]
    except json.JSONDecodeError as error:
        flaw = "The JSON is damaged or cut short. Download the file again."
        raise refusal(flaw, file=name, rows=[error.lineno]) from None
    except (*_UNREADABLE, RecursionError):
        raise refusal("It is no weather file: this JSON is no typical year of PVGIS.", file=name) from None
    return _pvgis(place["latitude"], place["longitude"], ",".join(keys), list(enumerate(cells, 1)))
