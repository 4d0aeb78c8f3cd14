"""A site with a year of hours, and tariff records made up for it."""

import json
from functools import cache

import numpy as np
import pandas as pd

from robust_core.cases import case_from_bytes, with_tariff
from robust_core.model.billing import monthly_bills
from robust_core.studies.days.all_rows import on_all_rows

HOURS = pd.date_range("2018-01-01", periods=8760, freq="h")  # PySAM's year begins on a Monday too
SEASON = 1 + 0.5 * np.sin((HOURS.day_of_year.to_numpy() - 110) / 58)
LOAD = (SEASON * np.random.default_rng(1).uniform(200, 400, 8760) + 150 * (HOURS.hour // 8 == 1)).round(1)
SITE = b"""format = 1
currency = "USD"
demand.file = "demand.csv"
carriers.electricity.demand = true
purchases.grid = { carrier = "electricity", price = 0.5, demand_charge = 3 }
"""
FLAT = {"energyratestructure": [[{"rate": 0.1, "unit": "kWh"}]]}


@cache
def site():
    table = pd.DataFrame({"electricity (kW)": LOAD}, HOURS.rename("time")).to_csv().encode()
    return case_from_bytes(SITE, files={"demand.csv": table})


def on(record, case=None):
    return with_tariff(case or site(), json.dumps(record).encode(), "rate.json")


def bought(case):
    """The bills of a site that buys all that it needs."""
    rows = on_all_rows(case)
    return monthly_bills(rows, np.zeros(0), rows.demand.periods.middle)["grid"]


def schedule(rng, periods):
    """Two seasons, each with a few spans of hours."""
    days = [np.repeat(rng.integers(periods, size=6), 4) for _ in range(2)]
    return [np.roll(days[4 < month < 9], 1).tolist() for month in range(12)]


def generated(seed):
    """Time of use, tiers that rise and fall, seasonal peak charges and a ratchet."""
    rng = np.random.default_rng(seed)

    def structure(periods, ends, low, high, **more):
        tiers = [*({"max": end} for end in ends), {}]
        return [
            [tier | more | {"rate": round(rng.uniform(low, high), 4), "adj": low / 10} for tier in tiers]
            for _ in range(periods)
        ]

    daily = seed % 3 == 2
    ends = [5_000, 9_000][: seed % 4] if daily else [150_000, 280_000][: seed % 4]
    return {
        "energyratestructure": structure(3, ends, 0.05, 0.2, unit="kWh daily" if daily else "kWh"),
        "demandratestructure": structure(3, [450][: seed % 2], 2, 20),
        "flatdemandstructure": structure(2, [400, 600][: seed % 3], 2, 20),
        "flatdemandmonths": [0] * 5 + [seed // 2 % 2] * 4 + [0] * 3,
        **{f"{a}{b}schedule": schedule(rng, 3) for a in ("energy", "demand") for b in ("weekday", "weekend")},
        "fixedchargefirstmeter": 30.0,
        "fixedchargeunits": ["$/day", "$/month", "$/year"][seed % 3],
        "lookbackpercent": [0.9, 0.8, 0][seed % 5 % 3],
        "lookbackrange": [11, 3, 12, 6][seed % 4],
    }
