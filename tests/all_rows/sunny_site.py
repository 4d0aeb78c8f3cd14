"""A made-up site with PV, whose costs on every row can be worked out without a solver."""

import numpy as np
import pandas as pd

from robust_core import load_case

CASE = """
format = 1
name = "Sunny site"
currency = "EUR"
demand = { file = "site.csv" }
uncertainty = { alpha = 0.1 }
finance = { interest = 0.0, life = 20 }
carriers = { electricity = { demand = true } }
devices.pv = { output = "electricity", availability_column = "sun", capital_cost = 900, max_size = 1500 }
purchases.grid = { carrier = "electricity", price = 0.25 }
sales.export = { carrier = "electricity", price = 0.02 }
"""


def sunny_site(folder, days=90, minutes=60, passing_clouds=False):
    """The case, and its rows. Days are bright or dull by chance, and weekends are quiet."""
    time = pd.date_range("2023-04-01", periods=days * 1440 // minutes, freq=f"{minutes}min")
    rng, hour = np.random.default_rng(1), (time.hour + time.minute / 60).to_numpy()
    sky = (
        rng.choice([0.0, 1.0], len(time))
        if passing_clouds
        else rng.beta(0.5, 0.5, days).repeat(1440 // minutes)
    )
    rows = pd.DataFrame(
        {
            "electricity_kW": 60 + 340 * ((time.day_of_week < 5) & (hour >= 7) & (hour < 18)),
            "sun": (sky * np.sin(np.pi * (hour - 5) / 14).clip(0)).round(3),
        },
        pd.Index(time, name="time"),
    )
    rows.to_csv(folder / "site.csv")
    (folder / "case.toml").write_text(CASE)
    return load_case(folder / "case.toml"), rows


def true_cost(design, rows):
    spec, pv = design.case.spec, design.capacities["pv"]
    net = (rows["electricity_kW"] - pv * rows["sun"]).to_numpy()
    hourly = np.where(net > 0, spec.purchases["grid"].price, spec.sales["export"].price) * net
    return design.case.demand.rows.hours @ hourly + (pv - spec.devices["pv"].existing) * 900 / 20
