"""A made-up year of weather, written in each format as its makers write it, and a site to use it."""

import json
from functools import cache

import numpy as np
import pandas as pd
from pvlib import irradiance
from pvlib.location import Location

from robust_core.cases import case_from_bytes

LATITUDE, LONGITUDE, ZONE = 40.0, -75.0, -5
HOURS = pd.date_range("2001-01-01", periods=8760, freq="h")  # their starts, in standard time
YEARS = np.array([2008, 2012, 2007, 2015, 2006, 2010, 2011, 2009, 2014, 2005, 2013, 2016])[HOURS.month - 1]
COLD_DAY = "01-22"  # a Sunday in 2023
_day = np.arange(8760) / 24
AIR = (
    12
    - 11 * np.cos(2 * np.pi * (_day - 20) / 365)
    - 4 * np.cos(2 * np.pi * (_day - 0.2))
    + 3 * np.sin(_day * 0.9)
    - 14 * np.exp(-(((_day - 21.5) / 0.6) ** 2))
).round(1)

CASE = """
format = 1
currency = "EUR"
demand.file = "demand.csv"
carriers = {electricity = {}, heat = {demand = true}}
purchases.grid = {carrier = "electricity", price = 0.2}
devices.pump = {input = "electricity", output = "heat", efficiency = 3, capital_cost = 600}
"""
PV = {"devices.pv": {"output": "electricity", "capital_cost": 900, "max_size": 50, "tilt": 30}}


@cache
def sunshine(minute=30):
    """Global, direct and diffuse, at this minute of each hour."""
    times = (HOURS + pd.Timedelta(minutes=minute - 60 * ZONE)).tz_localize("UTC")
    zenith = Location(LATITUDE, LONGITUDE).get_solarposition(times, method="ephemeris").zenith.to_numpy()
    height = np.maximum(np.cos(np.radians(zenith)), 0)
    total = 1050 * height**1.15 * (0.7 + 0.3 * np.sin(np.floor(_day) * 2.1))
    parts = irradiance.erbs(total, zenith, HOURS.day_of_year.to_numpy())
    return np.column_stack([total, parts["dni"], parts["dhi"]]).round().astype(int)


def _rows(shift=0, minute=30):
    """Each row's year, month, day, hour, temperature and sunshine, on a clock that is `shift` hours ahead."""
    values = (np.roll(AIR, shift), *np.roll(sunshine(minute), shift, axis=0).T)
    return zip(
        *(np.asarray(each).tolist() for each in (YEARS, HOURS.month, HOURS.day, HOURS.hour, *values)),
        strict=True,
    )


@cache
def epw(source="TMYx", shift=0, minute=30):
    head = [f"LOCATION,Anytown,-,-,{source},0,{LATITUDE},{LONGITUDE},{ZONE},10", "DESIGN CONDITIONS,0"]
    head += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"]
    head += ["COMMENTS 1,Made up", "COMMENTS 2,", "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"]
    return head + [
        f"{y},{m},{d},{h + 1},60,?9,{air},0,50,101000,9999,9999,300,{g},{b},{s},0,0,0,0,180,2{',9' * 13}"
        for y, m, d, h, air, g, b, s in _rows(shift, minute)
    ]


def tmy3():
    header = "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)"
    rows = [f"{m:02}/{d:02}/{y},{h + 1:02}:00,{g},{b},{s},{air},2" for y, m, d, h, air, g, b, s in _rows()]
    return [f'1,"ANY, TOWN",XX,{ZONE},{LATITUDE},{LONGITUDE},10', header, *rows]


def nsrdb(in_utc=False):
    head = ["Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone"]
    head += [f"NSRDB,1,{LATITUDE},{LONGITUDE},{0 if in_utc else ZONE},10,{ZONE}"]
    head += ["Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed,,"]
    return head + [
        f"{y},{m},{d},{h},30,{g},{b},{s},{t},2,," for y, m, d, h, t, g, b, s in _rows(-ZONE * in_utc)
    ]


def _pvgis_hours():
    keys = ("time(UTC)", "T2m", "G(h)", "Gb(n)", "Gd(h)", "WS10m")
    return [
        dict(zip(keys, (f"{y}{m:02}{d:02}:{h:02}00", *own, 2), strict=True))
        for y, m, d, h, *own in _rows(-ZONE, 10)
    ]


def pvgis_csv():
    head = [f"Latitude (decimal degrees): {LATITUDE}", f"Longitude (decimal degrees): {LONGITUDE}"]
    head += ["Elevation (m): 10.0", "Irradiance Time Offset (h): 0.1667", "month,year"]
    head += [f"{month},2010" for month in range(1, 13)]
    hours = _pvgis_hours()
    rows = [",".join(map(str, hour.values())) for hour in hours]
    return [*head, ",".join(hours[0]), *rows, "", "T2m: air temperature (degree Celsius)"]


def pvgis_json():
    place = {"location": {"latitude": LATITUDE, "longitude": LONGITUDE}}
    return [json.dumps({"inputs": place, "outputs": {"tmy_hourly": _pvgis_hours()}, "meta": {}})]


def table(times=HOURS, **columns):
    return pd.DataFrame(columns, pd.Index(times, name="time")).to_csv().splitlines()


def heat(air):
    return (20 + 8 * np.maximum(16 - air, 0)).round(1)


@cache
def demand(year=2023):
    return table(HOURS + pd.DateOffset(years=year - 2001), **{"heat (kW)": heat(AIR)})


def as_bytes(lines):
    return "\n".join(lines).encode()


def site(weather, load=None, values=None, more=""):
    files = {"demand.csv": as_bytes(load or demand()), "site.epw": as_bytes(weather)}
    case = case_from_bytes(f'{CASE}weather.file = "site.epw"\n{more}'.encode(), files=files)
    return case.with_values(values) if values else case


def temperatures(case):
    return case.demand.rows.weather["temperature"]


def about(case, topic):
    return [note for note in case.demand.notes if getattr(note, "topic", "") == topic]
